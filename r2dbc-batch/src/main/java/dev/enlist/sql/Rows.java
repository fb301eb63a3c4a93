package dev.enlist.sql;

import dev.enlist.sql.internal.exec.ListCommand;
import dev.enlist.sql.internal.exec.OneCommand;
import dev.enlist.sql.internal.exec.RowStream;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.note.NoteWriter;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.text.Excerpt;
import java.util.List;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * A statement with a mapping for its rows. It is immutable and thread-safe; subscribing and cancelling act as {@link
 * Query} describes. A row that cannot be mapped fails the statement with {@link MappingException}.
 *
 * @param <T> what a row becomes
 */
public final class Rows<T> implements Step {

    final Query query;

    private final RowMapper<T> mapper;

    Rows(Query query, RowMapper<T> mapper) {
        this.query = query;
        this.mapper = mapper;
    }

    /**
     * Subscribing runs the statement and emits the only row. It is empty for no row or a NULL scalar, and an error for
     * two rows. Cancelling stops it outside a transaction, unless it has committed; inside one it runs to its end.
     */
    public Mono<T> one() {
        return query.config.read(sink -> new OneCommand<>(query.config, statement(), mapper, sink));
    }

    /**
     * Subscribing runs the statement and emits all the rows together, in a list of the subscriber's own. Cancelling
     * stops it outside a transaction, unless it has committed; inside one it runs to its end.
     *
     * <p>A list that the heap cannot hold fails with a {@link MappingException} that points to {@link #stream}.
     */
    public Mono<List<T>> list() {
        return query.config.read(sink -> new ListCommand<>(query.config, statement(), mapper, sink));
    }

    /**
     * Subscribing runs the statement and emits rows at the subscriber's pace, in flat memory. In a transaction, other
     * statements may run between rows; on the portable path the unread rows are then held in memory, up to the scope's
     * {@code maxHeldItems}. Outside one it holds a connection while it lasts, and a statement that writes has committed
     * only when it completes. Cancelling discards the remaining rows and does not doom a transaction.
     *
     * <p>Up to 256 rows or about 2 MB are read ahead of a slow subscriber, and the rest of a piece if another statement
     * runs. After cancelling in a transaction, the pipelined path fetches no more pieces, and the portable path reads
     * the rest and drops it.
     */
    public Flux<T> stream() {
        return query.config.stream(query.text, context -> RowStream.start(query.config, context, statement(), mapper));
    }

    RowMapper<T> mapper() {
        return mapper;
    }

    List<BoundSql> statement() {
        List<BoundSql> statements = query.statements();
        if (statements.size() > 1) {
            throw NoteWriter.note(
                    new IllegalArgumentException("There are " + statements.size() + " statements in \""
                            + Excerpt.of(query.text.sql())
                            + "\", and rows can be mapped from only one. Use results(), or a"
                            + " batch with a step for each."),
                    query.text,
                    null);
        }
        return statements;
    }

    /** The SQL, without values. */
    @Override
    public String toString() {
        return query.text.sql();
    }
}
