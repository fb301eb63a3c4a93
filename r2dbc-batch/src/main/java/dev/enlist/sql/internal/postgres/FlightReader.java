package dev.enlist.sql.internal.postgres;

import dev.enlist.sql.internal.exec.Cursor;
import dev.enlist.sql.internal.exec.FailureNote;
import dev.enlist.sql.internal.exec.Poolers;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Control;
import dev.enlist.tx.spi.Failures;
import dev.enlist.tx.spi.Wire;
import io.netty.buffer.Unpooled;
import io.r2dbc.postgresql.api.ErrorDetails;
import io.r2dbc.postgresql.message.backend.BackendMessage;
import io.r2dbc.postgresql.message.backend.BackendMessageDecoder;
import io.r2dbc.postgresql.message.backend.ErrorResponse;
import io.r2dbc.postgresql.message.backend.Field;
import io.r2dbc.postgresql.message.backend.RowDescription;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.R2dbcRollbackException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Hands the server's answers to one flight's commands, up to ReadyForQuery. Used on the event loop only. */
final class FlightReader {

    final List<Command> commands;
    final Wire.Landing landing;

    private final DriverInternals driver;
    private final StatementCache cache;
    private final List<Execution> executions = new ArrayList<>();

    private int next;
    private long rows;
    private long rowBytes;
    private int sendable;
    private @Nullable Throwable failure;
    private @Nullable Throwable unsendable;
    private boolean fatal;
    private boolean stale;

    FlightReader(List<Command> commands, Wire.Landing landing, DriverInternals driver, StatementCache cache) {
        this.commands = commands;
        this.landing = landing;
        this.driver = driver;
        this.cache = cache;
        this.sendable = commands.size();
    }

    static BackendMessage decode(byte[] bytes, int start, int end) {
        return BackendMessageDecoder.decode(Unpooled.wrappedBuffer(bytes, start, end - start));
    }

    /** An error of the same type as the driver's for a lost connection. */
    static R2dbcException connectionLost(String message) {
        List<Field> fields =
                List.of(new Field(Field.FieldType.CODE, "08006"), new Field(Field.FieldType.MESSAGE, message));
        return DriverInternals.exception(new ErrorResponse(fields), "");
    }

    void expect(Execution execution) {
        executions.add(execution);
    }

    /** The command at this position could not be encoded, so the flight ends before it. */
    void cutAt(int position, Throwable reason) {
        executions.removeIf(execution -> execution.command >= position);
        sendable = position;
        unsendable = reason;
    }

    /** Takes one whole message other than ReadyForQuery. Returns the command that asks for a pause, if one does. */
    @Nullable
    SqlCommand read(byte[] bytes, int start, int end) {
        switch (bytes[start]) {
            case 'D' -> {
                return row(bytes, start + 5, end);
            }
            case '2' -> current().bound = true;
            case 'C' -> complete(bytes, start + 5, end - 1);
            case '1' -> current().prepared.parsed = true;
            case 'T' -> {
                current().prepared.row =
                        new WireRow(new Columns((RowDescription) decode(bytes, start, end), driver.codecs()));
                current().prepared.described = true;
            }
            case 'n' -> current().prepared.described = true;
            case 'I' -> advance(0);
            case 's' -> {
                Objects.requireNonNull(
                                Objects.requireNonNull(current().receiver).cursor())
                        .suspended(rowBytes);
                advance(rows);
            }
            case 'E' -> error((ErrorResponse) decode(bytes, start, end));
            case 'N', 'A', 'S' -> driver.observe(decode(bytes, start, end));
            case 'G' -> {
                if (!current().copying) {
                    throw new IllegalStateException("The server asks for COPY data, and there is none to send.");
                }
            }
            case '3', 'H', 'd', 'c' -> {}
            default -> throw new IllegalStateException("Unexpected message from the server: " + (char) bytes[start]);
        }
        return null;
    }

    private Execution current() {
        return executions.get(next);
    }

    private @Nullable SqlCommand row(byte[] bytes, int start, int end) {
        Execution execution = current();
        SqlCommand receiver = execution.receiver;
        rows++;
        rowBytes += end - start;
        if (receiver == null) {
            return null;
        }
        WireRow row = Objects.requireNonNull(execution.prepared.row);
        boolean room = receiver.row(row.show(bytes, start, end, execution.binary));
        row.hide();
        return room ? null : receiver;
    }

    private void complete(byte[] tag, int start, int end) {
        Execution execution = current();
        if (execution.receiver == null) {
            if (commands.get(execution.command) instanceof Control control
                    && control.kind() == Control.Kind.COMMIT
                    && Bytes.startsWith(tag, start, end, "ROLLBACK")) {
                failure = new R2dbcRollbackException(
                        "The server answered COMMIT with ROLLBACK, as the transaction had failed.");
                return;
            }
            advance(0);
            return;
        }
        long count = Tags.count(tag, start, end);
        if (count < 0) {
            cache.observe(tag, start, end);
            // The rows of CALL or SHOW were returned, not affected.
            count = execution.receiver.wantsRows() ? rows : 0;
        }
        advance(count);
    }

    private void advance(long count) {
        SqlCommand receiver = executions.get(next++).receiver;
        rows = 0;
        rowBytes = 0;
        if (receiver != null) {
            receiver.result(count);
        }
    }

    private void error(ErrorResponse response) {
        driver.observe(response);
        // Past the last statement, it is the implicit commit's: a deferred constraint, say.
        Execution failed = next < executions.size() ? current() : null;
        String sql = failed != null ? failed.sql : executions.size() == 1 ? executions.get(0).sql : "COMMIT";
        R2dbcException error = DriverInternals.exception(response, sql);
        ErrorDetails details = new ErrorDetails(response.getFields());
        String severity = Objects.requireNonNullElse(details.getSeverityNonLocalized(), "");
        if (failure != null) {
            failure.addSuppressed(error);
            return;
        }
        failure = error;
        Poolers.explain(error);
        fatal = severity.equals("FATAL") || severity.equals("PANIC");
        if (failed != null && failed.reused && !failed.bound && mayBeStale(details.getCode(), failed.prepared)) {
            cache.clear();
            stale = failed.replayable;
            if (details.getRoutine().filter("RevalidateCachedQuery"::equals).isPresent()) {
                StatementCache.schemaChanged();
                error.addSuppressed(new FailureNote("A column's type was changed after this statement was prepared."
                        + " It will be prepared anew, so run the work again."));
            }
        }
        if (failed != null && failed.receiver != null) {
            failed.receiver.locate(error);
        }
    }

    /** Its columns have changed, it has been deallocated, or its parameters' types no longer fit. */
    private static boolean mayBeStale(String state, Prepared prepared) {
        if (state.equals("0A000") || state.equals("26000") || (state.startsWith("42") && !state.equals("42501"))) {
            return true;
        }
        // The server keeps the type that it once inferred, even when that type has been replaced or dropped.
        return prepared.inferred && (state.startsWith("22") || state.equals("XX000"));
    }

    /**
     * Whether a ReadyForQuery is this flight's. With {@code compatibilityMode} and a {@code fetchSize} the driver stops
     * listening one early, and taking that one for ours would report success for statements that have yet to run.
     */
    boolean endsAtReady() {
        if (failure != null || next == executions.size()) {
            return true;
        }
        if (next > 0 || current().bound) {
            throw new IllegalStateException("The server ended its answer before the last statement.");
        }
        return false;
    }

    boolean failed() {
        return failure != null || unsendable != null;
    }

    /** Whether only a stale statement failed it, and it can be sent again. If so, its commands are reset for that. */
    boolean rewindIfStale() {
        stale = stale && commands.stream().noneMatch(Command::isAbandoned);
        if (stale) {
            for (Command command : commands) {
                if (command instanceof SqlCommand receiver) {
                    receiver.rewind();
                    Cursor cursor = receiver.cursor();
                    if (cursor != null) {
                        cursor.opened(null);
                    }
                }
            }
        }
        return stale;
    }

    void land() {
        landing.landed(succeeded(), failure != null ? failure : unsendable);
    }

    /** Lands without ReadyForQuery. An ordinary error stands; a fatal one says nothing certain about a commit. */
    void landDisconnected(@Nullable Throwable cause) {
        Throwable reported = failure;
        if (reported == null || (fatal && !Failures.isConnectionLoss(reported))) {
            reported = Failures.suppress(connectionLost("The connection was closed before the answer came."), failure);
        }
        landing.landed(succeeded(), Failures.suppress(reported, cause));
    }

    private int succeeded() {
        return next < executions.size() ? current().command : sendable;
    }
}
