package dev.enlist.sql.internal.bulk;

import dev.enlist.sql.internal.exec.SqlCommand;
import java.util.function.Function;
import reactor.core.publisher.MonoSink;

/**
 * Gathers one subscription's rows into pieces. It is called by one thread at a time.
 *
 * @param <V> what a piece gives once it has run
 */
interface Packer<V> {

    /** The size of a full piece in bytes, give or take a row. */
    int PIECE_BYTES = 1 << 20;

    /** Whether the row can join those that have been added since the last {@link #take}. */
    boolean hasRoomFor(Record row);

    void add(Record row);

    /** Removes the rows that have been added, and returns a function that makes the command which writes them. */
    Function<MonoSink<V>, SqlCommand> take(RowRange span);
}
