/** @typedef {() => string | Promise<string>} TokenSource */
export type TokenSource = () => string | Promise<string>;
/** The page's token. It is kept only in memory, and asked for only when a new one is needed. */
export declare class Token {
    #private;
    value: string;
    /** It has not been accepted yet, so another from the same source would do no better. */
    fresh: boolean;
    /** @param {TokenSource} source */
    constructor(source: TokenSource);
    /** Gets the next one. Calls that overlap share it. */
    next(): Promise<string>;
}
