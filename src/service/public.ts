// What the authors of plugins get from the package. It keeps working in every later release, so it is kept small.
export type { Job, NotificationUrl, Scheme } from './index.js';
export { defineService, positional, Rejected, secret, Unavailable, UrlProblem, z } from './index.js';
