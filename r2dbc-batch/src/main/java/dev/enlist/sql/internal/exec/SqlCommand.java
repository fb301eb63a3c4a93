package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.ExecutionPath;
import dev.enlist.tx.spi.Failures;
import io.r2dbc.spi.Blob;
import io.r2dbc.spi.Clob;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Parameter;
import io.r2dbc.spi.Row;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;

/**
 * One or more statements and what to do with their answers. Either path feeds it the same way: for each statement in
 * order, {@link #row} for each row and then {@link #result}, one call at a time.
 */
public abstract class SqlCommand extends Command {

    private final Gateway gateway;
    private final List<BoundSql> statements;
    private int index;
    private volatile @Nullable Throwable localFailure;

    protected SqlCommand(Gateway gateway, List<BoundSql> statements) {
        this.gateway = gateway;
        this.statements = statements;
    }

    /** Takes a row, which is valid only during the call. Returns false to pause until {@link #whenRoom} says. */
    protected boolean onRow(int statement, Row row) {
        return true;
    }

    /** Takes the count that ends a statement. */
    protected void onResult(int statement, long count) {}

    /** Forgets all answers. The server has rolled them back, and they will be given again. */
    protected void onRewind() {}

    /** Delivers the outcome. */
    protected abstract void onEnd(@Nullable Throwable failure);

    /** Whether any subscriber cares about rows. If not, the portable path asks only for counts. */
    public boolean wantsRows() {
        return true;
    }

    /** Runs the task once, on any thread, when a paused command has room again. */
    public void whenRoom(Runnable resume) {
        resume.run();
    }

    /** The data for this statement if it is a {@code COPY ... FROM STDIN}, in COPY's own format. */
    public byte @Nullable [] copyData(int statement) {
        return null;
    }

    /** The cursor through which a path that can should fetch the only statement, or null to fetch all its rows. */
    public @Nullable Cursor cursor() {
        return null;
    }

    /** Whether it is part of a script, which has rules of its own for statements that commit by themselves. */
    protected boolean isScript() {
        return false;
    }

    public final List<BoundSql> statements() {
        return statements;
    }

    /** Returns false if the path should pause. A failure here is kept, and the remaining rows are drained. */
    public final boolean row(Row row) {
        if (localFailure != null) {
            return true;
        }
        try {
            return onRow(index, row);
        } catch (Throwable failure) {
            localFailure = locate(failure);
            return true;
        }
    }

    public final void result(long count) {
        if (localFailure == null) {
            try {
                onResult(index, count);
            } catch (Throwable failure) {
                localFailure = locate(failure);
            }
        }
        index++;
    }

    public final void rewind() {
        index = 0;
        localFailure = null;
        onRewind();
    }

    /** Notes on the failure that it came from the statement that is being answered. */
    public final Throwable locate(Throwable failure) {
        return index < statements.size() ? locate(failure, index) : failure;
    }

    /** Notes on the failure which statement it came from. */
    public final <E extends Throwable> E locate(E failure, int statement) {
        String place = describe(statement);
        if (place != null) {
            failure.addSuppressed(new FailureNote(place));
            Failures.suppress(failure, ImplicitCommits.remains(gateway, statements, statement));
        }
        return failure;
    }

    /** Says which statement failed, or null if that goes without saying. */
    protected @Nullable String describe(int statement) {
        return statements.size() == 1
                ? null
                : "Statement " + (statement + 1) + " of " + statements.size() + " in the batch failed: \""
                        + SqlText.abbreviate(statements.get(statement).sql()) + "\"";
    }

    @Override
    public String sql() {
        return statements.size() == 1
                ? statements.get(0).sql()
                : statements.stream().map(BoundSql::sql).distinct().limit(32).collect(Collectors.joining("; "));
    }

    @Override
    public final ExecutionPath path() {
        for (int i = 0; i < statements.size(); i++) {
            for (Object value : statements.get(i).values()) {
                if (isStreamed(value)) {
                    return ExecutionPath.PORTABLE;
                }
            }
        }
        return gateway.path();
    }

    /** A flight is encoded in one go, so it cannot wait for a value that arrives in pieces. */
    private static boolean isStreamed(@Nullable Object value) {
        if (value instanceof Number || value instanceof String) {
            return false;
        }
        Object inner = value instanceof Parameter parameter ? parameter.getValue() : value;
        return inner instanceof Blob || inner instanceof Clob;
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        return PortableStatements.run(this, connection, gateway.syntax());
    }

    @Override
    public @Nullable Throwable localFailure() {
        return localFailure;
    }

    @Override
    public final boolean isCompound() {
        return statements.size() > 1;
    }

    @Override
    public final boolean mayCommit() {
        for (int i = 0; i < statements.size(); i++) {
            if (!Verb.of(statements.get(i).sql()).isPlanned()) {
                return true;
            }
        }
        return false;
    }

    @Override
    public final void finish(@Nullable Throwable failure) {
        onEnd(failure);
    }
}
