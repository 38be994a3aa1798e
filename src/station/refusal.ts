import { HTTPException } from 'hono/http-exception';

/** Why a request is not carried out, in words for the operator. */
export class Refusal extends HTTPException {
  constructor(status: HTTPException['status'], message: string) {
    super(status, { message });
  }
}
