import { defineSchemes } from '../../../src/service/index.js';
import { STEP_NAMES } from '../shared/priorities.js';

/** Pushsafer's sounds in the order of their numbers, each with its names. */
const SOUND_NAMES = `silent ahem applause arrow baby bell bicycle/bike boing buzzer camera carhorn/horn cashregister chime
  creakydoor cuckooclock disconnect dog doorbell fanfare gunshot honk jawharp morse electric radiotuner sirens
  militarytrumpets/trumpets ufo whahwhah goodbye hello no okay ooohhhweee warning welcome yeah yes beep1 weee cutinout
  flickglass whah laser windchime echo zipper hihat beep2 beep3 beep4 alarmarmed/armed alarmdisarmed/disarmed
  backupready doorclosed dooropen windowclosed windowopen lighton lightoff doorbellrang`;

const SOUNDS = Object.fromEntries(
  SOUND_NAMES.split(/\s+/).flatMap((names, number) => names.split('/').map((name) => [name, number])),
);

/** The one that Apprise sends. */
const ICON = 25;

export default defineSchemes({
  // The key is a password, so both names use TLS.
  names: ['psafer', 'psafers'],
  form: 'psafer(s)://private_key[/device…]',
  example: 'psafers://3SAz1a2iTYsh19eXIMiO/52',
  read(url) {
    const look = {
      icon: url.param('icon') ?? ICON,
      colored: true,
      priority: url.choice('priority', STEP_NAMES),
      sound: url.choice('sound', SOUNDS),
      vibration: url.param('vibration'),
    };
    return {
      addresses: url.recipients().map((device = 'a') => ({ private_key: url.host, device, ...look })),
      destination: { keys: ['device'] },
      limit: { length: 4096 },
    };
  },
});
