package dev.enlist.sql.internal.script;

import dev.enlist.sql.ScriptException;
import dev.enlist.sql.internal.driver.PostgresDriver;
import dev.enlist.sql.internal.exec.CountCommand;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.exec.ImplicitCommits;
import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Star;
import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Verb;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Result;
import java.util.concurrent.CancellationException;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/** Runs a piece of a script, and gives the number of rows that it wrote. */
final class PieceCommand extends CountCommand {

    private static final Object[] NO_VALUES = {};
    private static final char NO_BREAK_SPACE = 0xA0;

    /**
     * What all the pieces of one run share.
     *
     * @param lastCommit the latest statement at which the server has committed by itself
     */
    record Setup(
            DatabaseConfig config,
            String script,
            boolean atomic,
            boolean taints,
            boolean joins,
            AtomicReference<@Nullable Statement> lastCommit) {}

    private final Setup setup;
    private final ScriptPiece piece;
    private final Flux<byte[]> data;
    private int answered;
    private volatile boolean copyEnded;
    private volatile @Nullable Throwable dataFailure;

    /**
     * A command for one piece.
     *
     * @param data the COPY's data, which is subscribed to only if the piece is a COPY
     */
    PieceCommand(Setup setup, ScriptPiece piece, Flux<byte[]> data, MonoSink<Long> sink) {
        // A COPY takes the portable path: a flight holds all that it sends in memory, whereas the driver can stream.
        super(
                piece.isCopy() ? setup.config().portable() : setup.config(),
                piece.instructions().stream()
                        .map(each -> new BoundSql(
                                each.sql(),
                                NO_VALUES,
                                each.added() ? null : each.cause().control(),
                                Star.NONE))
                        .toList(),
                sink);
        // The command is described by the script's name, because the statements contain the script's data.
        describedAs(setup.script(), statement -> null);
        this.setup = setup;
        this.piece = piece;
        this.data = data;
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        if (piece.isCopy()) {
            return copy(connection);
        }
        if (setup.config().syntax() != Syntax.POSTGRESQL) {
            return withoutMarkers(connection);
        }
        // The size is checked here too, as a wrapper around the connection can force the portable path at run time.
        return Mono.defer(() -> {
            piece.instructions().stream()
                    .filter(each -> !each.added())
                    .forEach(each -> DriverRoom.require(setup.script(), each.cause()));
            return Mono.from(super.runOn(connection));
        });
    }

    /**
     * Streams the COPY's data, and cuts it short once the COPY has ended. After an error from the server, the driver
     * would drain all the remaining data before it sent anything else.
     */
    private Mono<Void> copy(Connection connection) {
        Flux<byte[]> wanted = data.takeWhile(bytes -> !copyEnded)
                .doOnNext(bytes -> requireWanted())
                .doOnError(failure -> dataFailure = failure);
        return PostgresDriver.copyIn(connection, statements().get(0).sql(), wanted)
                .doOnTerminate(() -> copyEnded = true)
                .onErrorMap(failure -> dataFailure != null ? dataFailure : failure)
                .doOnNext(this::result)
                .then();
    }

    /**
     * Runs each statement as an R2DBC {@code Batch}. In an R2DBC {@code Statement}, a driver would take a label's colon
     * or a question mark for a parameter.
     */
    private Mono<Void> withoutMarkers(Connection connection) {
        Syntax syntax = setup.config().syntax();
        // After DDL, MariaDB would commit each statement by itself. The connection is closed after the script.
        boolean staysInTransaction = syntax == Syntax.MARIADB && setup.atomic() && !setup.joins();
        return Flux.from(staysInTransaction ? connection.setAutoCommit(false) : Mono.<Void>empty())
                .thenMany(Flux.fromIterable(piece.instructions()).map(Instruction::cause))
                .doOnNext(statement -> requireWanted())
                .concatMap(statement -> {
                    Mono<Long> count = Flux.from(connection
                                    .createBatch()
                                    .add(statement.sql())
                                    .execute())
                            .concatMap(Result::getRowsUpdated)
                            .reduce(0L, Long::sum);
                    return (setup.joins() ? ImplicitCommits.watch(count, connection, syntax) : count)
                            .doOnNext(rows -> succeeded(statement, rows));
                })
                .then();
    }

    private void succeeded(Statement statement, long rows) {
        if (commits(statement)) {
            setup.lastCommit().set(statement);
        }
        result(rows);
    }

    private boolean commits(Statement statement) {
        return setup.atomic()
                && !Verb.of(statement.sql(), setup.config().syntax()).isPlanned()
                && setup.config().source().implicitCommit(statement.sql()) != null;
    }

    private void requireWanted() {
        if (isAbandoned()) {
            throw new CancellationException("The script was abandoned.");
        }
    }

    @Override
    protected void onResult(int statement, long count) {
        Verb verb = Verb.of(statements().get(statement).sql(), setup.config().syntax());
        super.onResult(statement, verb == Verb.WRITE || verb == Verb.COPY ? count : 0);
        answered++;
    }

    @Override
    protected void onRewind() {
        answered = 0;
        super.onRewind();
    }

    @Override
    protected void onEnd(@Nullable Throwable failure) {
        boolean answering = wasSent() && answered < statements().size();
        super.onEnd(answering && failure instanceof R2dbcException sql ? located(sql) : failure);
    }

    private ScriptException located(R2dbcException failure) {
        Instruction failed = piece.instructions().get(answered);
        Statement statement = failed.cause();
        StringBuilder reason = new StringBuilder("\"" + Excerpt.of(statement.sql()) + "\" failed");
        if (failed.added()
                && statement.control() == null
                && String.valueOf(failure.getSqlState()).startsWith("23")) {
            reason.append(" a deferred check, or an insert just before it did");
        }
        long dataLine = piece.isCopy() ? PostgresDriver.failedLine(failure) : 0;
        if (dataLine > 0) {
            long lastLine = statement.line() + statement.sql().lines().count() - 1;
            reason.append(" at the data on line ").append(lastLine + dataLine);
        }
        reason.append(": ").append(failure.getMessage());
        // Active SQL transaction, invalid transaction termination, and unsafe use of a new enum value.
        String state = String.valueOf(failure.getSqlState());
        if (setup.atomic() && (state.equals("25001") || state.equals("2D000") || state.equals("55P04"))) {
            reason.append(". The script runs as one transaction; statementByStatement() runs it without.");
        } else if (state.startsWith("42") && statement.sql().indexOf(NO_BREAK_SPACE) >= 0) {
            reason.append(". It holds no-break spaces, as text from a web page does; replace them with plain ones.");
        }
        Statement lastCommit = setup.lastCommit().get();
        if (commits(statement)) {
            reason.append(". This database commits at such a statement, so all before it may have been committed.");
        } else if (lastCommit != null) {
            reason.append(". This database commits at DDL, so the script has been committed up to and including the")
                    .append(" statement on line ")
                    .append(lastCommit.line())
                    .append('.');
        }
        return new ScriptException(setup.script(), statement.line(), statement.sql(), reason.toString(), failure);
    }

    @Override
    public boolean isScript() {
        return true;
    }

    @Override
    public boolean taintsConnection() {
        return setup.taints();
    }
}
