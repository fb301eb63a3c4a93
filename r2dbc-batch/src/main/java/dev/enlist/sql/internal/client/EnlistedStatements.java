package dev.enlist.sql.internal.client;

import dev.enlist.sql.internal.driver.ClientValues;
import dev.enlist.sql.internal.driver.DriverImitation;
import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.SessionBound;
import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.pipeline.ClientStatements;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.spi.client.ClientAnswers;
import dev.enlist.tx.spi.client.ClientCall;
import dev.enlist.tx.spi.wire.Command;
import io.r2dbc.postgresql.util.GeneratedValuesUtils;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A client's statement in a transaction. If the lane cannot use the pipelined wire, the driver runs the statement. */
final class EnlistedStatements extends ClientStatements implements SessionBound {

    private final ClientAnswers answers;

    private int begun;
    private boolean onDriver;
    private boolean refused;
    private boolean ended;

    private EnlistedStatements(DatabaseConfig config, List<BoundSql> executions, ClientAnswers answers) {
        super(config, executions);
        this.answers = answers;

        describedAs(answers.sql(), execution -> null);
        answers.whenFailedLocally(this::failedLocally);
    }

    /**
     * Creates the command, or returns null if the driver would refuse the call or do anything but run one statement for
     * each set of values.
     */
    static @Nullable Command of(DatabaseConfig config, ClientCall call, ClientAnswers answers) {
        DriverImitation.Parsed parsed = DriverImitation.parse(call.sql());
        List<String> generated = call.generated();
        if (parsed == null
                || (generated != null && (parsed.returns() || !parsed.writes()))
                || (parsed.parameters() == 0 && call.sets().size() > 1)) {
            return null;
        }
        String sql = generated == null
                ? call.sql()
                : GeneratedValuesUtils.augment(call.sql(), generated.toArray(String[]::new));
        if (!suits(sql)) {
            return null;
        }
        List<BoundSql> executions = new ArrayList<>(call.sets().size());
        for (List<@Nullable Object> set : call.sets()) {
            if (set.size() != parsed.parameters() || set.contains(null)) {
                return null;
            }
            Object[] values = new Object[set.size()];
            Arrays.setAll(values, i -> ClientValues.bare(Objects.requireNonNull(set.get(i))));
            executions.add(execution(sql, values));
        }

        return new EnlistedStatements(config, executions, answers);
    }

    @Override
    public boolean needsZone() {
        return false;
    }

    @Override
    public boolean needsTypes(DriverSession session) {
        return false;
    }

    @Override
    public boolean fits(DriverSession session) {
        for (BoundSql execution : statements()) {
            for (Object value : execution.values()) {
                if (!ClientValues.isReady(value, session)) {
                    return false;
                }
            }
        }
        return true;
    }

    @Override
    public Mono<Void> fitTo(DriverSession session) {
        return Flux.fromIterable(statements())
                .map(BoundSql::values)
                .concatMap(values -> Flux.range(0, values.length)
                        .filter(i -> !ClientValues.isReady(values[i], session))
                        .concatMap(i -> ClientValues.encode(values, i, session)))
                .then();
    }

    @Override
    protected boolean take(int execution, Result.Segment segment) {
        begin(execution);
        return answers.take(segment);
    }

    /**
     * Starts an execution's result at its first answer and no earlier, so that no result has begun if the flight is
     * sent again.
     */
    private void begin(int execution) {
        if (begun == execution) {
            begun++;
            answers.nextResult();
        }
    }

    @Override
    public void whenRoom(Runnable resume) {
        answers.whenRoom(resume);
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        onDriver = true;
        var unused = answers.runUnder(settings());
        return answers.runOn(connection);
    }

    @Override
    protected void onRefusal() {
        refused = true;
    }

    /** Outside a transaction, the COMMIT behind it in the flight is its own, and may yet fail. */
    @Override
    public boolean endsAhead() {
        return Enlistment.inTransaction(context());
    }

    /**
     * Ends before the flight lands: a subscriber may wait for this statement's end before it reads the next one's rows.
     */
    @Override
    protected void onAnsweredAhead() {
        if (localFailure() == null && !isAbandoned() && endsAhead()) {
            onEnd(null);
        }
    }

    @Override
    protected void onEnd(@Nullable Throwable failure) {
        if (ended) {
            return;
        }
        ended = true;
        // The driver reports a statement's failure in that statement's result.
        if (refused && answered() < statements().size()) {
            begin(answered());
        }
        answers.finish(failure);
    }

    @Override
    public @Nullable Throwable localFailure() {
        Throwable own = super.localFailure();
        return own != null ? own : answers.localFailure();
    }

    @Override
    public long rowCount() {
        return onDriver ? answers.rowCount() : super.rowCount();
    }

    @Override
    public boolean withholdsFailure() {
        return answers.withholdsFailure();
    }

    @Override
    public boolean isPaused() {
        return answers.isPaused();
    }

    @Override
    public boolean isStalled() {
        return answers.isStalled();
    }

    @Override
    public void bufferRemainingRows(int limit) {
        answers.bufferRemainingRows(limit);
    }

    @Override
    protected void onAbandon() {
        answers.abandon();
    }
}
