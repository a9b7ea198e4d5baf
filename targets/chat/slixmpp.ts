import { xmppService } from './shared/xmpp-service.js';

export default xmppService('Send chat messages over XMPP (Jabber).', 'chat');
