package dev.enlist.sql;

import dev.enlist.sql.internal.exec.BatchCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.ResultStream;
import dev.enlist.sql.internal.mapping.RowMapper;
import dev.enlist.sql.internal.note.NoteWriter;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.text.Excerpt;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Statements that run in order and are applied all or not at all, inside a transaction or outside. It is immutable and
 * thread-safe; subscribing and cancelling act as {@link Query} describes.
 *
 * <p>A failure is the driver's exception. Its {@code getSql()} and a suppressed note say which statement failed.
 *
 * <p>All steps must be made on the same connection factory. {@code DO} blocks, {@code RETURNING} and {@code CALL} work;
 * a procedure's OUT values come as one row.
 */
public final class Batch {

    private final DatabaseConfig config;
    private final List<Step> steps;

    Batch(DatabaseConfig config, List<Step> steps) {
        this.config = config;
        this.steps = steps;
    }

    /**
     * Subscribing runs the steps and emits all their results. Outside a transaction, the batch has committed by then,
     * and after cancelling all of it or none is applied. Inside one it runs to its end even if it is cancelled.
     */
    public Mono<BatchResults> execute() {
        if (steps.isEmpty()) {
            return Mono.just(new BatchResults(steps, List.of()));
        }
        Mono<List<BatchCommand.Answer>> answers = config.run(sink -> {
            List<BoundSql> statements = new ArrayList<>(steps.size());
            List<BatchCommand.Answer> slots = new ArrayList<>(steps.size());
            for (int i = 0; i < steps.size(); i++) {
                Step step = steps.get(i);
                for (BoundSql statement : statementsOf(step)) {
                    statements.add(statement);
                    slots.add(new BatchCommand.Answer(
                            i, statement, config.syntax(), step instanceof Rows<?> rows ? rows.mapper() : null));
                }
            }
            return new BatchCommand(config, statements, slots, sink);
        });
        return answers.map(all -> new BatchResults(steps, all));
    }

    /**
     * Subscribing runs the steps and emits one result for each statement, in order and with backpressure. Results that
     * are skipped or ignored never hold the batch up. Outside a transaction it has committed when this completes; if it
     * is cancelled before, all of it or none is applied. Inside one it runs to its end even if it is cancelled.
     *
     * <p>An empty result keeps its place. The rows of one that is taken with {@code next()} can still be read to their
     * end. A statement's failure ends this with that error, whether or not its result was being read; an error in
     * mapping rows goes only to their subscriber.
     */
    public Flux<StatementResult> results() {
        if (steps.isEmpty()) {
            return Flux.empty();
        }
        return config.stream(queryOf(steps.get(0)).text, context -> {
            List<BoundSql> statements = new ArrayList<>(steps.size());
            List<@Nullable RowMapper<?>> mappers = new ArrayList<>(steps.size());
            for (Step step : steps) {
                for (BoundSql statement : statementsOf(step)) {
                    statements.add(statement);
                    mappers.add(step instanceof Rows<?> rows ? rows.mapper() : null);
                }
            }
            return ResultStream.start(config, context, statements, mappers);
        });
    }

    private static Query queryOf(Step step) {
        return step instanceof Rows<?> rows ? rows.query : (Query) step;
    }

    private List<BoundSql> statementsOf(Step step) {
        Query query = queryOf(step);
        if (!query.config.source().isSameAs(config.source())) {
            throw NoteWriter.note(
                    new IllegalArgumentException("The step \"" + Excerpt.of(query.text.sql()) + "\" was made by a"
                            + " Database on another connection factory. A batch runs on one connection; make its steps with"
                            + " the Database that makes the batch."),
                    query.text,
                    null);
        }
        return step instanceof Rows<?> rows ? rows.statement() : query.statements();
    }
}
