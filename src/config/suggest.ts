export { closest, didYouMean } from '../base/suggest.js';
