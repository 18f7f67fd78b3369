import { TalkburstElement } from './element.js';
/** @import {Emergency, Participant} from './types.js' */
/** A talk button, with who is talking. */
export declare class TalkburstPtt extends TalkburstElement {
}
/** A talk button, with the call's roster, its emergencies and the dispatcher's commands. */
export declare class TalkburstDispatch extends TalkburstElement {
    #private;
    constructor();
    /**
     * @protected
     * @override
     */
    protected get dispatches(): boolean;
    /**
     * @protected
     * @override
     */
    protected render(): void;
}
