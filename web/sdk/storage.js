// Web storage that may be full, barred or damaged. Calls work without it.

/** @typedef {'localStorage' | 'sessionStorage'} Area */

/**
 * @template T
 * @param {Area} area
 * @param {string} key
 * @param {T} fallback
 * @returns {T}
 */
export function load(area, key, fallback) {
  try {
    const value = JSON.parse(window[area].getItem(`talkburst:${key}`) ?? 'null');
    const sameType = value?.constructor === Object(fallback).constructor;
    return sameType ? value : fallback;
  } catch {
    return fallback;
  }
}

/**
 * @param {Area} area
 * @param {string} key
 */
export function remove(area, key) {
  try {
    window[area].removeItem(`talkburst:${key}`);
  } catch {
    // Storage that is barred holds nothing.
  }
}

/**
 * @param {Area} area
 * @param {string} key
 * @param {unknown} value
 */
export function save(area, key, value) {
  try {
    window[area].setItem(`talkburst:${key}`, JSON.stringify(value));
  } catch {
    // Only the next page load is worse off.
  }
}
