import { xmppService } from './shared/xmpp-service.js';

export default xmppService('Send single messages over XMPP (Jabber).');
