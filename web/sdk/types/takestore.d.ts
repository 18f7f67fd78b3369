import type { Label } from './take.js';
export type Saved = Label & {
    file: Uint8Array<ArrayBuffer>;
};
/**
 * Saves a take, and reports whether it could.
 * @param {Saved} take
 */
export declare function saveTake(take: Saved): Promise<boolean>;
/** @param {string} id */
export declare function removeTake(id: string): Promise<void | undefined>;
/**
 * Leaves a take to the user's next page.
 * @param {string} id
 */
export declare function leaveTake(id: string): Promise<void | undefined>;
/**
 * Returns a user's takes whose pages have gone, and deletes those of other users.
 * It also says whether another page still has some of the user's.
 * @param {string} server
 * @param {string} user
 * @returns {Promise<{adopted: Saved[], elsewhere: boolean}>}
 */
export declare function adoptTakes(server: string, user: string): Promise<{
    adopted: Saved[];
    elsewhere: boolean;
}>;
/**
 * Deletes all of a user's takes, even those of pages that are open.
 * @param {string} server
 * @param {string} user
 */
export declare function wipeTakes(server: string, user: string): Promise<void | undefined>;
