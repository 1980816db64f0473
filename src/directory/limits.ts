/** Characters of audit details in one statement. As hex, they must fit in MySQL's `max_allowed_packet`. */
export const BATCH_CHARACTERS = 500_000;
