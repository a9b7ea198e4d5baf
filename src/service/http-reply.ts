import type { IncomingHttpHeaders } from 'node:http';

export class HttpReply {
  constructor(
    /** The server, without the path, which often holds a token. */
    readonly origin: string,
    readonly status: number,
    private readonly headers: IncomingHttpHeaders,
    readonly bytes: Buffer,
  ) {}

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  get text(): string {
    return this.bytes.toString();
  }

  /** Undefined if the body is not JSON. */
  get json(): unknown {
    try {
      return JSON.parse(this.text);
    } catch {
      return undefined;
    }
  }

  /** Whether the body is a web page. The content type does not tell, as many APIs send plain text as `text/html`. */
  get isPage(): boolean {
    const start = this.bytes.toString('utf8', 0, 1024).trimStart();
    return start.startsWith('<') && /<(?:!doctype html|html|head)[\s>]/i.test(start);
  }

  header(name: string): string | undefined {
    return this.headers[name]?.toString();
  }
}
