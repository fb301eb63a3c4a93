package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.types.CopyText;
import reactor.core.publisher.Mono;

/**
 * Gathers one subscription's rows into pieces. It is called by one thread at a time.
 *
 * @param <V> what a piece gives once it has run
 */
interface Packer<V> {

    /** The size of a full piece in bytes, give or take a row. */
    int PIECE_BYTES = CopyText.PIECE_BYTES;

    /** Whether the row can join those that have been added since the last {@link #take}. */
    boolean hasRoomFor(Record row);

    void add(Record row);

    /** Removes the rows that have been added, and returns the work that writes them. */
    Mono<V> take(RowRange span);

    /** Whether a piece may start only when the one before it has succeeded. Asked once a piece has been taken. */
    default boolean isAlone() {
        return false;
    }

    /** Whether a load of one piece with this many rows is small enough to run without a transaction around it. */
    default boolean mayCommitAlone(int rows) {
        return true;
    }
}
