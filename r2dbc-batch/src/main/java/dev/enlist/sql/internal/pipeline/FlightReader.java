package dev.enlist.sql.internal.pipeline;

import dev.enlist.sql.MappingException;
import dev.enlist.sql.internal.codec.CommandTags;
import dev.enlist.sql.internal.driver.DriverInternals;
import dev.enlist.sql.internal.driver.Poolers;
import dev.enlist.sql.internal.exec.Cursor;
import dev.enlist.sql.internal.exec.SqlCommand;
import dev.enlist.sql.internal.infer.SchemaChanges;
import dev.enlist.sql.internal.infer.Trust;
import dev.enlist.sql.internal.types.BigEndian;
import dev.enlist.sql.internal.types.TypeCatalog;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.internal.failure.FailureNote;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.Wire;
import io.netty.buffer.Unpooled;
import io.r2dbc.postgresql.api.ErrorDetails;
import io.r2dbc.postgresql.message.backend.BackendMessage;
import io.r2dbc.postgresql.message.backend.BackendMessageDecoder;
import io.r2dbc.postgresql.message.backend.ErrorResponse;
import io.r2dbc.postgresql.message.backend.Field;
import io.r2dbc.postgresql.message.backend.NoticeResponse;
import io.r2dbc.postgresql.message.backend.RowDescription;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.R2dbcRollbackException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Hands the server's answers to one flight's commands, up to ReadyForQuery. Used on the event loop only. */
final class FlightReader {

    private static final String RETYPED = "A column's type was changed after this statement was prepared."
            + " It will be prepared anew, so run the work again.";

    final List<Command> commands;
    final Wire.Landing landing;

    private final DriverInternals driver;
    private final StatementCache cache;
    private final UnaskedMessages reports;
    private final List<SentStatement> executions = new ArrayList<>();

    private int next;
    private long rows;
    private long rowBytes;
    private int sendable;
    private @Nullable Throwable failure;
    private @Nullable Throwable unsendable;
    private boolean hasStatements;
    private boolean fatal;
    private boolean stale;

    FlightReader(
            List<Command> commands,
            Wire.Landing landing,
            DriverInternals driver,
            StatementCache cache,
            UnaskedMessages reports) {
        this.reports = reports;
        this.commands = commands;
        this.landing = landing;
        this.driver = driver;
        this.cache = cache;
        this.sendable = commands.size();
    }

    static BackendMessage decode(byte[] bytes, int start, int end) {
        return BackendMessageDecoder.decode(Unpooled.wrappedBuffer(bytes, start, end - start));
    }

    static boolean isFatal(ErrorResponse response) {
        String severity = new ErrorDetails(response.getFields()).getSeverityNonLocalized();
        return "FATAL".equals(severity) || "PANIC".equals(severity);
    }

    /** Whether the server has refused a prepared statement because its columns have changed. */
    static boolean isRetyped(ErrorDetails details) {
        return details.getRoutine().filter("RevalidateCachedQuery"::equals).isPresent();
    }

    /** An error of the same type as the driver's for a lost connection. */
    static R2dbcException connectionLost(String message) {
        List<Field> fields =
                List.of(new Field(Field.FieldType.CODE, "08006"), new Field(Field.FieldType.MESSAGE, message));
        return DriverInternals.exception(new ErrorResponse(fields), "");
    }

    void expect(SentStatement execution) {
        execution.first = !hasStatements;
        hasStatements |= execution.receiver != null;
        executions.add(execution);
    }

    int expected() {
        return executions.size();
    }

    /**
     * Ends the flight before the command at this position, which could not be encoded. Answers are expected only for
     * the first {@code statements} statements.
     */
    void cutAt(int position, int statements, Throwable reason) {
        executions.subList(statements, executions.size()).clear();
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
            case '2' -> {
                current().bound = true;
                // The release of a guard is answered next.
                next += current().guarded ? 1 : 0;
            }
            case 'C' -> complete(bytes, start + 5, end - 1);
            case '1' -> current().prepared.parsed = true;
            case 't' -> Objects.requireNonNull(current().describes).described(types(bytes, start + 7, end));
            case 'T' -> {
                // A RowDescription before BindComplete describes the statement, not the portal, and lacks the formats.
                if (current().bound) {
                    describe(current(), bytes, start, end);
                }
            }
            case 'I' -> advance(0);
            case 's' -> suspend();
            case 'E' -> error((ErrorResponse) decode(bytes, start, end));
            case 'N' -> {
                return notice((NoticeResponse) decode(bytes, start, end));
            }
            case 'A' -> driver.observe(decode(bytes, start, end));
            case 'S' -> {
                BackendMessage status = decode(bytes, start, end);
                driver.observe(status);
                reports.note(status);
            }
            case 'G' -> {
                if (!current().copying) {
                    throw new IllegalStateException("The server asks for COPY data, and there is none to send.");
                }
            }
            case 'd' -> {
                SqlCommand receiver = current().receiver;
                return receiver == null || receiver.copied(bytes, start + 5, end) ? null : receiver;
            }
            case 'n', '3', 'H', 'c' -> {}
            default -> throw new IllegalStateException("Unexpected message from the server: " + (char) bytes[start]);
        }
        return null;
    }

    private static int[] types(byte[] bytes, int start, int end) {
        int[] types = new int[(end - start) / 4];
        Arrays.setAll(types, i -> BigEndian.getInt(bytes, start + 4 * i));
        return types;
    }

    private SentStatement current() {
        return executions.get(next);
    }

    private void describe(SentStatement execution, byte[] bytes, int start, int end) {
        ParsedStatement prepared = execution.prepared;
        if (Arrays.equals(prepared.description, 0, prepared.description.length, bytes, start, end)) {
            return;
        }
        Columns columns = new Columns((RowDescription) decode(bytes, start, end), driver.session());
        if (execution.binary
                && !Arrays.equals(columns.binaryFormats, Objects.requireNonNull(prepared.row).columns.binaryFormats)) {
            // The rows come in the formats that suited the old columns.
            cache.forget(prepared);
            for (SentStatement each : executions) {
                each.unreadable |= each.prepared == prepared;
            }
            return;
        }
        prepared.description = Arrays.copyOfRange(bytes, start, end);
        prepared.row = new WireRow(columns);
    }

    private @Nullable SqlCommand row(byte[] bytes, int start, int end) {
        SentStatement execution = current();
        SqlCommand receiver = execution.receiver;
        rows++;
        rowBytes += end - start;
        if (receiver == null) {
            if (execution.listener != null) {
                execution.listener.accept(new String(bytes, start + 6, end - start - 6, StandardCharsets.UTF_8));
            }
            return null;
        }
        if (execution.unreadable) {
            if (receiver.wantsRows() && receiver.localFailure() == null) {
                receiver.fail(new MappingException(RETYPED));
            }
            return null;
        }
        WireRow row = Objects.requireNonNull(execution.prepared.row);
        row.catalog = execution.check == null ? TypeCatalog.BUILT_IN : execution.check.catalog();
        boolean room = receiver.row(row.show(bytes, start, end, execution.binary));
        row.hide();
        return room ? null : receiver;
    }

    private @Nullable SqlCommand notice(NoticeResponse notice) {
        driver.observe(notice);
        SqlCommand receiver =
                executions.isEmpty() ? null : executions.get(Math.min(next, executions.size() - 1)).receiver;
        return receiver instanceof ClientStatements client && !client.notice(notice) ? client : null;
    }

    /** Ends a full piece of a cursor. */
    private void suspend() {
        Objects.requireNonNull(Objects.requireNonNull(current().receiver).cursor())
                .suspended(rowBytes);
        advance(rows);
    }

    private void complete(byte[] tag, int start, int end) {
        SentStatement execution = current();
        if (execution.fetches > 0 && rows == execution.fetches) {
            suspend();
            return;
        }
        if (execution.receiver == null) {
            if (commands.get(execution.command) instanceof Control control
                    && control.kind() == Control.Kind.COMMIT
                    && BigEndian.startsWith(tag, start, end, "ROLLBACK")) {
                failure = new R2dbcRollbackException(
                        "The server answered COMMIT with ROLLBACK, as the transaction had failed.");
                return;
            }
            advance(0);
            return;
        }
        long count = CommandTags.count(tag, start, end);
        if (count < 0) {
            cache.observe(tag, start, end);
            SchemaChanges.hear(tag, start, end, driver.session());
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
        if (receiver instanceof ClientStatements client && next < executions.size() && current().receiver != client) {
            client.onAnsweredAhead();
        }
    }

    private void error(ErrorResponse response) {
        driver.observe(response);
        // An error after the last statement comes from the implicit commit, such as a deferred constraint's.
        SentStatement failed = next < executions.size() ? current() : null;
        String sql = failed != null ? failed.sql : executions.size() == 1 ? executions.get(0).sql : "COMMIT";
        R2dbcException error = DriverInternals.exception(response, sql);
        ErrorDetails details = new ErrorDetails(response.getFields());

        if (failure != null) {
            failure.addSuppressed(error);
            return;
        }
        failure = error;
        Poolers.explain(error);
        fatal = isFatal(response);
        // Behind a pooler, even a statement that has just been parsed may be an old one that the pooler kept.
        if (failed != null && !failed.bound && (failed.reused || failed.assumesTypes || isRetyped(details))) {
            judgeStaleness(failed, details, error);
        }
        if (failed != null && failed.receiver != null) {
            failed.receiver.locate(error);
        } else if (failed == null) {
            showOnlyStatement(error);
        }
        if (failed != null && failed.receiver instanceof ClientStatements client) {
            client.onRefusal();
        }
    }

    /**
     * Decides whether a refused Bind means that the prepared statement or its remembered types are stale. If so, drops
     * them, and notes whether the flight may be sent again.
     */
    private void judgeStaleness(SentStatement failed, ErrorDetails details, R2dbcException error) {
        String state = details.getCode();
        boolean retyped = isRetyped(details);
        boolean inferred = failed.prepared.inferred || failed.assumesTypes;
        if (inferred) {
            Trust.of(driver.session()).doubt(error);
        }
        // The statement's columns have changed in type or number, it has been deallocated, or an inferred type no
        // longer fits.
        if (retyped || state.equals("26000") || state.equals("08P01") || (inferred && Trust.isMisfit(error))) {
            cache.clear();
            stale = failed.replayable || failed.guarded;
        } else if (inferred && Trust.isBadValue(error)) {
            if (failed.prepared.inferred) {
                cache.forget(failed.prepared);
            }
            stale = (failed.replayable && failed.first) || failed.guarded;
        }
        if (retyped) {
            cache.schemaChanged();
            Trust.of(driver.session()).planWentStale(failed.prepared.text);
            error.addSuppressed(new FailureNote(RETYPED));
        }
    }

    /**
     * Whether a ReadyForQuery belongs to this flight. With {@code compatibilityMode} and a {@code fetchSize}, the
     * driver leaves its last ReadyForQuery unread. Mistaking that message for this flight's would report success for
     * statements that have yet to run.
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

    /**
     * Where the flight can go on, if it failed only because a guarded statement was stale; otherwise null. The server has
     * run nothing from that statement on.
     */
    @Nullable
    Start resumeIfStale() {
        if (!stale
                || !current().guarded
                || commands.get(current().command).isAbandoned()
                || commands.stream().anyMatch(it -> it.localFailure() != null)) {
            return null;
        }
        for (SentStatement skipped : executions.subList(next, executions.size())) {
            if (skipped.opens != null) {
                skipped.opens.opened(null);
            }
        }
        return Start.at(current());
    }

    /**
     * Whether the flight failed only because of a stale statement, and can be sent again as a whole. If so, its commands
     * are rewound.
     */
    boolean rewindIfStale() {
        stale = stale
                && current().replayable
                && commands.stream().noneMatch(it -> it.isAbandoned() || it.localFailure() != null);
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
        landing.landed(succeeded(), failure != null ? Failures.suppress(failure, unsendable) : unsendable);
    }

    /**
     * Lands the flight when the connection ends before ReadyForQuery. An ordinary error is reported as it is. A fatal
     * error is reported as a lost connection, because it does not show whether a commit took effect.
     */
    void landDisconnected(@Nullable Throwable cause) {
        Throwable reported = failure;
        if (reported == null
                || (fatal && SqlFailure.of(reported).orElseThrow().kind() != SqlFailure.Kind.CONNECTION_FAILURE)) {
            reported = Failures.suppress(
                    connectionLost(
                            cause instanceof OutOfMemoryError
                                    ? "The heap has no room for the answer, so the connection was closed. Read many rows with stream(), or select less."
                                    : "The connection was closed before the answer came."),
                    failure);
        }
        if (reported != failure) {
            showOnlyStatement(reported);
        }
        landing.landed(succeeded(), Failures.suppress(Failures.suppress(reported, cause), unsendable));
    }

    /** For a failure that the server has tied to no statement. In a flight of several, none is blamed. */
    private void showOnlyStatement(Throwable error) {
        List<SentStatement> users = executions.stream()
                .filter(each -> each.receiver != null)
                .distinct()
                .limit(2)
                .toList();
        if (users.size() == 1) {
            SqlCommand only = Objects.requireNonNull(users.get(0).receiver);
            only.show(error, 0, only.context());
        }
    }

    private int succeeded() {
        return next < executions.size() ? current().command : sendable;
    }
}
