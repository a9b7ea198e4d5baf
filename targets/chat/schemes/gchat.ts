import { defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';

function settings(url: NotificationUrl, [space, key, token, thread]: readonly (string | undefined)[]): UrlSettings {
  const address = {
    space: url.param('workspace') ?? space,
    key: url.param('key') ?? key,
    token: url.param('token') ?? token,
    thread: url.param('thread', 'threadkey') ?? thread,
  };
  url.tolerate('format=markdown');
  return { addresses: [address], destination: { keys: ['space', 'thread'] }, limit: { length: 4000, withTitle: true } };
}

export default defineSchemes(
  {
    names: ['gchat'],
    form: 'gchat://space/key/token[/thread]',
    example: 'gchat://AAAAbCdEfGh/AIzaSyExampleKey/ExampleToken',
    read: (url) => settings(url, url.parts),
  },
  {
    names: ['https', 'googlechat', 'hangouts'],
    form: 'https://chat.googleapis.com/v1/spaces/space/messages?key=key&token=token',
    example: 'https://chat.googleapis.com/v1/spaces/AAAAbCdEfGh/messages?key=AIzaSyExampleKey&token=ExampleToken',
    accepts: (url) => url.host === 'chat.googleapis.com',
    read: (url) => settings(url, [url.path[2]]),
  },
);
