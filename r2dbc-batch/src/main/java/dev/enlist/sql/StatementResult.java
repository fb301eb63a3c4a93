package dev.enlist.sql;

import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * The result of one statement among several. Its rows may be read at once, later or never. Until they are subscribed
 * they are held in memory, up to the scope's {@code maxHeldItems} and a quarter of the heap; past that, reading
 * them is an error.
 *
 * <p>Do not implement this interface: later releases may add methods.
 */
public interface StatementResult {

    /** The statement's position, from 0. */
    int index();

    /**
     * Subscribing emits the rows at the subscriber's pace, mapped as by {@link Query#mapTo}. It can be subscribed once.
     * Cancelling discards the remaining rows, and the following statements still run.
     */
    <T> Flux<T> rows(Class<T> type);

    /**
     * Subscribing emits the number of rows affected or returned, once the statement has ended. Cancelling changes
     * nothing.
     */
    Mono<Long> rowsUpdated();
}
