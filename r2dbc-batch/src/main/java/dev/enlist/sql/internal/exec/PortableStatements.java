package dev.enlist.sql.internal.exec;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.DriverStatement;
import dev.enlist.sql.internal.driver.FreshParse;
import dev.enlist.sql.internal.driver.Poolers;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.infer.TypeChanges;
import dev.enlist.sql.internal.infer.TypedStatements;
import dev.enlist.sql.internal.infer.WithoutAsking;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.types.CompositeCheck;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Runs a command's statements by plain R2DBC calls, one round trip each. */
public final class PortableStatements {

    private PortableStatements() {}

    static Mono<Void> run(SqlCommand command, Connection connection, Syntax syntax) {
        List<BoundSql> statements = command.statements();
        RunningSettings settings = new RunningSettings(command);
        long since = System.nanoTime();
        Mono<Void> all = statements.size() == 1
                ? Mono.defer(() -> run(command, 0, command.settings(), since, connection, syntax))
                : Flux.range(0, statements.size())
                        .concatMap(index -> next(command, index, settings.apply(index), since, connection, syntax))
                        .then();
        return all.doOnError(failure -> Poolers.explain(command.locate(failure)));
    }

    private static Mono<Void> next(
            SqlCommand command, int index, TextSettings settings, long since, Connection connection, Syntax syntax) {
        if (command.localFailure() != null) {
            return Mono.empty();
        }
        return command.isAbandoned()
                ? Mono.error(new CancellationException("The batch was abandoned."))
                : run(command, index, settings, since, connection, syntax);
    }

    private static Mono<Void> run(
            SqlCommand command, int index, TextSettings settings, long since, Connection connection, Syntax syntax) {
        BoundSql bound = command.statements().get(index);
        DriverSession session = syntax == Syntax.POSTGRESQL ? PostgresDriver.session(connection) : null;
        if (session != null) {
            TypeChanges.beforeRunning(command.facts(index), session);
        }
        if (syntax != Syntax.POSTGRESQL
                || (bound.values().length == 0 && (session == null || !command.readsParts(index)))) {
            return execute(command, bound, null, null, connection, syntax);
        } else if (session == null) {
            BoundSql typed = WithoutAsking.typed(bound);
            return prepared(
                    command, index, typed.with(settings.label(typed.sql()), typed.values()), null, null, connection);
        }
        TypedStatements typed = new TypedStatements(
                List.of(bound),
                only -> settings,
                only -> command.readsParts(index),
                command.json(),
                session,
                session::queryOne,
                command::isAbandoned,
                since);
        Mono<Void> run = Mono.defer(() -> {
            Throwable refusal = typed.refusal();
            if (refusal != null) {
                return Mono.error(refusal);
            }
            CompositeCheck check = typed.check(0);
            Mono<Void> statement = bound.values().length == 0
                    ? Mono.defer(() -> execute(command, bound, null, check, connection, syntax))
                    : Mono.defer(() -> DriverPlans.run(
                            typed.all().get(0),
                            !command.facts(index).leavesNoTrace(),
                            settings,
                            session,
                            plan -> prepared(command, index, plan.bound(), plan.fresh(), check, connection)));
            return check == null ? statement : checked(statement, check, command, session);
        });
        return (typed.needsQuestions() ? typed.settle().then(run) : run)
                .doOnError(failure -> typed.failed(Objects.requireNonNullElse(command.localFailure(), failure)))
                .doOnSuccess(nothing -> {
                    if (command.localFailure() instanceof MappingException failure) {
                        typed.failed(failure);
                    }
                });
    }

    private static Mono<Void> checked(
            Mono<Void> statement, CompositeCheck check, SqlCommand command, DriverSession session) {
        String question = check.question();
        if (question == null) {
            return statement;
        }
        Mono<String> answer = session.queryOne(question);
        return answer.doOnNext(check::heardBefore)
                .then(statement)
                .then(answer)
                .mapNotNull(check::heardAfter)
                .doOnNext(command::fail)
                .then();
    }

    /**
     * Runs a statement with parameters, which the driver keeps prepared by its text. Cached plans are discarded first
     * if the text has a literal such as {@code 'now'}, which the server fixes when it parses the text.
     */
    private static Mono<Void> prepared(
            SqlCommand command,
            int index,
            BoundSql labelled,
            @Nullable FreshParse fresh,
            @Nullable CompositeCheck check,
            Connection connection) {
        Syntax syntax = Syntax.POSTGRESQL;
        return command.facts(index).readsClock()
                ? Flux.from(connection
                                .createStatement("discard plans")
                                .fetchSize(0)
                                .execute())
                        .concatMap(Result::getRowsUpdated)
                        .then(Mono.defer(() -> execute(command, labelled, fresh, check, connection, syntax)))
                : execute(command, labelled, fresh, check, connection, syntax);
    }

    private static Mono<Void> execute(
            SqlCommand command,
            BoundSql bound,
            @Nullable FreshParse fresh,
            @Nullable CompositeCheck check,
            Connection connection,
            Syntax syntax) {
        DriverStatement statement = DriverStatement.of(bound, connection, syntax);
        if (fresh != null) {
            statement.parseAnew(fresh);
        }
        Flux<Result> results = statement.execute(command.wantsRows());
        AtomicLong count = new AtomicLong();
        Flux<?> drained = command.wantsRows()
                ? results.concatMap(result ->
                        readRows(command, statement, check, result, count).then(countAgain(result, count, syntax)))
                : results.concatMap(Result::getRowsUpdated).doOnNext(count::addAndGet);
        return ImplicitCommits.watch(drained.then(), connection, syntax)
                .doOnSuccess(nothing -> command.result(count.get()));
    }

    /**
     * Reads the count separately on H2, where {@code filter} has no effect on {@code map} but a result can be read
     * twice.
     */
    private static Mono<Void> countAgain(Result result, AtomicLong count, Syntax syntax) {
        return syntax == Syntax.H2
                ? Flux.from(result.getRowsUpdated()).doOnNext(count::set).then()
                : Mono.empty();
    }

    private static Flux<?> readRows(
            SqlCommand command,
            DriverStatement statement,
            @Nullable CompositeCheck check,
            Result result,
            AtomicLong count) {
        TypeCatalog catalog =
                check != null ? check.catalog() : command.readsParts(command.answered()) ? TypeCatalog.BUILT_IN : null;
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
            return command.row(statement.view(row, columns, catalog));
        }));
        // With no prefetch, as a row that has been asked for is mapped and held, however wide it is.
        Flux<?> paced = command.mayPause()
                ? room.concatMap(more -> more ? Mono.empty() : Mono.create(sink -> command.whenRoom(sink::success)), 0)
                : room;
        return paced.doOnComplete(() -> count.addAndGet(Math.max(rows.get(), reported.get())));
    }
}
