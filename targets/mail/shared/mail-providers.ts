// The providers for which the domain of a mail address is enough to find the server.
export type SmtpSecurity = 'insecure' | 'starttls' | 'ssl';

export interface MailProvider {
  serves(domain: string): boolean;
  server: string;
  security: SmtpSecurity;
  /** True takes the login as it is written. The others want the whole mail address. */
  hasUserNames?: boolean;
  /** True if release 1.0 did not know these domains. */
  isLater?: boolean;
}

/** Beside its own name, Fastmail offers addresses under these. */
const FASTMAIL_DOMAINS = `123mail.org 150mail.com 150ml.com 16mail.com 2-mail.com 4email.net 50mail.com airpost.net
  allmail.net bestmail.us cluemail.com elitemail.org emailcorner.net emailengine.net
  emailengine.org emailgroups.net emailplus.org emailuser.net eml.cc f-m.fm fast-email.com
  fast-mail.org fastem.com fastemail.us fastemailer.com fastest.cc fastimap.com
  fastmailbox.net fastmessaging.com fea.st fmail.co.uk fmailbox.com fmgirl.com fmguy.com
  ftml.net h-mail.us hailmail.net imap-mail.com imap.cc imapmail.org inoutbox.com
  internet-e-mail.com internet-mail.org internetemails.net internetmailing.net jetemail.net
  justemail.net letterboxes.org mail-central.com mail-page.com mailandftp.com mailas.com
  mailbolt.com mailc.net mailcan.com mailforce.net mailftp.com mailhaven.com
  mailingaddress.org mailite.com mailmight.com mailnew.com mailsent.net mailservice.ms
  mailup.net mailworks.org ml1.net mm.st myfastmail.com mymacmail.com nospammail.net
  ownmail.net petml.com postinbox.com postpro.net proinbox.com promessage.com realemail.net
  reallyfast.biz reallyfast.info rushpost.com sent.as sent.at sent.com speedpost.net
  speedymail.org ssl-mail.com swift-mail.com the-fastest.net the-quickest.com
  theinternetemail.com veryfast.biz veryspeedy.net warpmail.net xsmail.com yepmail.net`.split(/\s+/);

function provider(domains: RegExp | string[], server: string, security: SmtpSecurity): MailProvider {
  return {
    serves: (domain) => (Array.isArray(domains) ? domains.includes(domain) : domains.test(domain)),
    server,
    security,
  };
}

const PROVIDERS: readonly MailProvider[] = [
  provider(['gmail.com', 'googlemail.com'], 'smtp.gmail.com', 'starttls'),
  provider(/^(hotmail|live|outlook)\.com(\.au)?$/, 'smtp-mail.outlook.com', 'starttls'),
  provider(['office365.com'], 'smtp.office365.com', 'starttls'),
  provider(['yahoo.com', 'yahoo.ca'], 'smtp.mail.yahoo.com', 'ssl'),
  provider(/^gmx\.(com|net|de|at|ch|fr)$/, 'mail.gmx.com', 'starttls'),
  provider(/^fastmail\.([a-z]{2,3}|co\.uk|com\.au)$/, 'smtp.fastmail.com', 'ssl'),
  provider(['zoho.com', 'zohomail.com'], 'smtp.zoho.com', 'starttls'),
  provider(/^yandex\.(com|ru|ua|by|kz|uz|tr|fr)$/, 'smtp.yandex.ru', 'ssl'),
  provider(['qq.com', 'foxmail.com'], 'smtp.qq.com', 'starttls'),
  provider(['163.com'], 'smtp.163.com', 'ssl'),
  provider(['comcast.net'], 'smtp.comcast.net', 'ssl'),
  { ...provider(FASTMAIL_DOMAINS, 'smtp.fastmail.com', 'ssl'), isLater: true },
  { ...provider(['smtp.outlook.com', 'smtp.outlook.com.au'], 'smtp.outlook.com', 'starttls'), isLater: true },
  { ...provider(/^(smtp\.)?sendgrid\.(com|net)$/, 'smtp.sendgrid.net', 'ssl'), hasUserNames: true, isLater: true },
];

/** By the domain of an address, or by the name of the server itself, which then is only told how to use TLS. */
export function findProvider(domain: string): MailProvider | undefined {
  const name = domain.toLowerCase();
  const host = PROVIDERS.find(({ server }) => server === name);
  return PROVIDERS.find(({ serves }) => serves(name)) ?? (host && { ...host, hasUserNames: true, isLater: true });
}
