/** An open connection to a board: bytes in, bytes out. */
export interface Transport {
  /** Queues bytes in order. A write that fails or stalls is reported through `Receiver.lost`. */
  write(bytes: Buffer): void;
  /** Sends what is queued and releases the connection, within a deadline. Never rejects; safe to call twice. */
  close(): Promise<void>;
}

export interface Receiver {
  /** Chunks may begin and end anywhere in a line. Never called from inside `write`. */
  data(bytes: Buffer): void;
  /** The connection is gone. Called at most once, and never after `close`. */
  lost(cause: string): void;
}

/** Opens a connection within a deadline, or rejects with a `BenchError` that says what to do. */
export type Opener = (receiver: Receiver) => Promise<Transport>;

export interface LineSettings {
  baud: number;
  flow: 'none' | 'rtscts' | 'xonxoff';
}
