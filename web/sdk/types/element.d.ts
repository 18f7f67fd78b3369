import type { Call } from './call.js';
import type { Talkburst } from './client.js';
import type { TokenSource } from './token.js';
import type { Group } from './types.js';
/**
 * Makes an element, which is a part of that name both for scripts and for ::part().
 * @param {string} tag
 * @param {string} name
 * @param {...(Node | string)} children
 */
export declare function make(tag: string, name: string, ...children: (Node | string)[]): HTMLElement;
export declare class TalkburstElement extends HTMLElement {
    #private;
    /** @protected */
    protected root: ShadowRoot;
    static observedAttributes: string[];
    /**
     * The page's connection, once there is one.
     * @type {Talkburst | null}
     */
    radio: Talkburst | null;
    constructor();
    /** Gives the page's tokens, in place of the token-url attribute. */
    get token(): TokenSource | null;
    set token(source: TokenSource | null);
    /**
     * The group that its attributes name. With neither, that of the latest call, or the user's first.
     * @returns {Group | undefined}
     */
    get talkGroup(): Group | undefined;
    /**
     * The call that its button talks to.
     * @returns {Call | undefined}
     */
    get call(): Call | undefined;
    /** Asks for the floor, until release. */
    press(): void;
    release(): void;
    /** Calls the group, or joins its call. */
    join(): Promise<void>;
    leave(): Promise<void>;
    /** @protected */
    protected get dispatches(): boolean;
    connectedCallback(): void;
    disconnectedCallback(): void;
    attributeChangedCallback(): void;
    /**
     * Shows why an action failed, if it does.
     * @param {Promise<unknown> | undefined} action
     * @protected
     */
    protected attempt(action: Promise<unknown> | undefined): void;
    /** @protected */
    protected render(): void;
    /**
     * Emits an event if its detail has changed.
     * @param {string} type
     * @param {unknown} detail
     * @protected
     */
    protected tell(type: string, detail: unknown): void;
}
