/**
 * Wraps any opener, so that a fault is injected at the transport and works over every kind of connection.
 * `incoming` gets each line from the board and returns what the host receives. `outgoing` does the same for each write.
 * `latency` gives the delay of each delivery in ms, and `chunk` the size of each piece that the host receives.
 */
export function tampered(open, clock, { incoming = (line) => line, outgoing = (data) => data, latency, chunk } = {}) {
  const tap = { inject: undefined, unplug: undefined, write: undefined, sent: [] };
  // Bytes keep their order, however long each takes.
  const lane = () => {
    let dueAt = 0;
    return (deliver) => {
      if (!latency) return deliver();
      dueAt = Math.max(dueAt, clock.now() + latency());
      clock.after(dueAt - clock.now(), deliver);
    };
  };

  tap.open = async (receiver) => {
    const [toHost, toBoard] = [lane(), lane()];
    let [partial, plugged] = ['', true];
    tap.inject = (text) => {
      for (let start = 0, end = 0; start < text.length; start = end) {
        end = start + (chunk?.() ?? text.length);
        const bytes = Buffer.from(text.slice(start, end), 'latin1');
        toHost(() => plugged && receiver.data(bytes));
      }
    };
    tap.unplug = () => {
      plugged = false;
      receiver.lost('the device was unplugged');
    };
    const board = await open({
      lost: receiver.lost,
      data(bytes) {
        const lines = (partial + bytes.toString('latin1')).split(/(?<=\n)/);
        partial = lines.at(-1).endsWith('\n') ? '' : lines.pop();
        for (const line of lines) tap.inject(incoming(line, tap));
      },
    });
    tap.write = (text) => board.write(Buffer.from(text, 'latin1'));
    return {
      close: () => board.close(),
      write(bytes) {
        tap.sent.push(bytes.toString('latin1'));
        const text = outgoing(bytes.toString('latin1'), tap);
        if (plugged && text) toBoard(() => tap.write(text));
      },
    };
  };
  return tap;
}

/** Changes the first line that matches, after a line that matches `armedBy` has been sent. */
export function once(pattern, change, armedBy = /^/) {
  let done = false;
  return (line, tap) => {
    if (done || !pattern.test(line) || !tap.sent.some((sent) => armedBy.test(sent))) return line;
    done = true;
    return change(line, tap) ?? '';
  };
}
