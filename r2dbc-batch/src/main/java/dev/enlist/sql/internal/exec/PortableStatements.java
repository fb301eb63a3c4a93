package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.DriverStatement;
import dev.enlist.sql.internal.driver.Poolers;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.infer.TypedStatements;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.spi.text.Syntax;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Runs a command's statements by plain R2DBC calls, one round trip each. */
public final class PortableStatements {

    private static final int PREFETCH = 128;

    private PortableStatements() {}

    static Mono<Void> run(SqlCommand command, Connection connection, Syntax syntax) {
        List<BoundSql> statements = command.statements();
        AtomicReference<TextSettings> settings = new AtomicReference<>(command.settings());
        Mono<Void> all = statements.size() == 1
                ? Mono.defer(() -> run(command, 0, command.settings(), connection, syntax))
                : Flux.range(0, statements.size())
                        .concatMap(index -> next(
                                command,
                                index,
                                settings.getAndUpdate(it -> command.after(it, index)),
                                connection,
                                syntax))
                        .then();
        return all.doOnError(failure -> Poolers.explain(command.locate(failure)));
    }

    private static Mono<Void> next(
            SqlCommand command, int index, TextSettings settings, Connection connection, Syntax syntax) {
        if (command.localFailure() != null) {
            return Mono.empty();
        }
        return command.isAbandoned()
                ? Mono.error(new CancellationException("The batch was abandoned."))
                : run(command, index, settings, connection, syntax);
    }

    private static Mono<Void> run(
            SqlCommand command, int index, TextSettings settings, Connection connection, Syntax syntax) {
        BoundSql bound = command.statements().get(index);
        DriverSession session = syntax == Syntax.POSTGRESQL ? PostgresDriver.session(connection) : null;
        if (session != null) {
            TypedStatements.beforeRunning(command.facts(index), session);
        }
        if (syntax != Syntax.POSTGRESQL || bound.values().length == 0) {
            return execute(command, bound, connection, syntax);
        } else if (session == null || !TypedStatements.mayNeedTypes(bound)) {
            return prepared(command, index, bound, settings, connection);
        }
        TypedStatements typed = new TypedStatements(List.of(bound), settings, session);
        Mono<Void> run = Mono.defer(() -> prepared(command, index, typed.all().get(0), settings, connection));
        return (typed.isAnyUnknown() ? typed.settle().then(run) : run).doOnError(typed::failed);
    }

    /** The driver keeps every statement that has parameters prepared, by its text. */
    private static Mono<Void> prepared(
            SqlCommand command, int index, BoundSql bound, TextSettings settings, Connection connection) {
        Syntax syntax = Syntax.POSTGRESQL;
        DriverSession session = PostgresDriver.session(connection);
        String text = (session == null ? settings : session.zone.addTo(settings)).label(bound.sql());
        BoundSql labelled = new BoundSql(text, bound.values(), bound.control(), bound.star());
        return command.facts(index).readsClock()
                ? Flux.from(connection
                                .createStatement("discard plans")
                                .fetchSize(0)
                                .execute())
                        .concatMap(Result::getRowsUpdated)
                        .then(Mono.defer(() -> execute(command, labelled, connection, syntax)))
                : execute(command, labelled, connection, syntax);
    }

    private static Mono<Void> execute(SqlCommand command, BoundSql bound, Connection connection, Syntax syntax) {
        DriverStatement statement = DriverStatement.of(bound, connection, syntax);
        Flux<Result> results = statement.execute(command.wantsRows());
        AtomicLong count = new AtomicLong();
        Flux<?> drained = command.wantsRows()
                ? results.concatMap(
                        result -> readRows(command, statement, result, count).then(countAgain(result, count, syntax)))
                : results.concatMap(Result::getRowsUpdated).doOnNext(count::addAndGet);
        return ImplicitCommits.watch(drained.then(), connection, syntax)
                .doOnSuccess(nothing -> command.result(count.get()));
    }

    /** H2's filter() has no effect on map(), but its results can be read twice. */
    private static Mono<Void> countAgain(Result result, AtomicLong count, Syntax syntax) {
        return syntax == Syntax.H2
                ? Flux.from(result.getRowsUpdated()).doOnNext(count::set).then()
                : Mono.empty();
    }

    private static Flux<?> readRows(SqlCommand command, DriverStatement statement, Result result, AtomicLong count) {
        AtomicLong rows = new AtomicLong();
        AtomicLong reported = new AtomicLong();
        // A result can be consumed only once, so the count is taken in passing.
        Result counted = result.filter(segment -> {
            if (segment instanceof Result.UpdateCount update) {
                reported.addAndGet(update.value());
            }
            return true;
        });
        Flux<Boolean> room = Flux.from(counted.map((row, columns) -> {
            rows.incrementAndGet();
            return command.row(statement.view(row, columns));
        }));
        Flux<?> paced = command.mayPause()
                ? room.concatMap(
                        more -> more ? Mono.empty() : Mono.create(sink -> command.whenRoom(sink::success)), PREFETCH)
                : room;
        return paced.doOnComplete(() -> count.addAndGet(Math.max(rows.get(), reported.get())));
    }
}
