package dev.enlist.sql.internal.exec;

import dev.enlist.tx.spi.entry.SharedReads;

/**
 * What a {@code Database}'s statements may do outside a transaction.
 *
 * @param reads kept through all copies on one path, so that their callers can meet
 */
public record Access(boolean readOnly, boolean shares, SharedReads reads) {}
