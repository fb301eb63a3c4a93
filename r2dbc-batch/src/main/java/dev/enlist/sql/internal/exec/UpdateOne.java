package dev.enlist.sql.internal.exec;

import dev.enlist.sql.UnexpectedRowCountException;
import dev.enlist.sql.internal.note.NoteWriter;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.text.Excerpt;
import java.util.List;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;
import reactor.util.context.ContextView;

/** One subscription to {@code updateOne()}. */
public final class UpdateOne extends CountCommand {

    private static final TransactionScope SAVEPOINT = TransactionScope.nested().noTimeout();

    private UpdateOne(DatabaseConfig config, List<BoundSql> statements, MonoSink<Long> sink) {
        super(config, statements, sink);
    }

    public static Mono<Void> run(DatabaseConfig config, UserText text, Bindings bindings) {
        return config.stream(text, context -> {
                    List<BoundSql> statements = config.bind(text, bindings);
                    Mono<Long> work = config.<Long>run(sink -> new UpdateOne(config, statements, sink))
                            .filter(count -> count != 0)
                            .switchIfEmpty(Mono.error(
                                    () -> NoteWriter.note(unexpected(text.sql(), 0), text, Enlistment.where(context))));
                    return Enlistment.inTransaction(context)
                            ? inSavepoint(work, context).flux()
                            : Enlistment.atomically(work, config.isReadOnly()).flux();
                })
                .then();
    }

    /**
     * Undoes the work if it finds no row, as a trigger, a function or a WITH clause may have written all the same. Any
     * other failure dooms the transaction, as it would without a savepoint.
     */
    private static Mono<Long> inSavepoint(Mono<Long> work, ContextView context) {
        return SAVEPOINT.run(work).doOnError(failure -> {
            if (!(failure instanceof UnexpectedRowCountException unexpected && unexpected.count() == 0)) {
                Enlistment.doom(context, failure);
            }
        });
    }

    /** Too many rows fail the command itself, so that they are undone even if the subscriber has gone. */
    @Override
    protected void onResult(int statement, long count) {
        super.onResult(statement, count);
        if (statement == statements().size() - 1 && value() > 1) {
            throw unexpected(shownSql(), value());
        }
    }

    private static UnexpectedRowCountException unexpected(String sql, long count) {
        return new UnexpectedRowCountException(
                "\"" + Excerpt.of(sql) + "\" affected " + Notes.count(count, "row")
                        + ", and updateOne() needs exactly one. "
                        + (count == 0
                                ? "If the row has changed or gone since it was read, read it again."
                                : "Narrow the condition, or use update()."),
                count);
    }
}
