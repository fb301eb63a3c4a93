package dev.enlist.tx.internal.report;

import dev.enlist.tx.TransactionTimeoutException;
import dev.enlist.tx.internal.connection.Activity;
import dev.enlist.tx.internal.connection.Borrower;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Holders;
import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.connection.Usage;
import dev.enlist.tx.internal.failure.FailureNote;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.spi.wire.Command;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;

/** Says what a scope is doing now, and where its time has gone since it began. */
public final class TimeReport {

    /** An activity that has taken less than one part in this many is not worth mentioning. */
    private static final int SMALL = 10;

    /** The server is not asked about a statement that has only just been sent. That spares it under overload. */
    private static final long WORTH_ASKING_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

    /**
     * A deadline's error.
     *
     * @param explained completes when the error has the server's answer, or will not get one
     */
    public record Timeout(TransactionTimeoutException error, CompletableFuture<Void> explained) {}

    private final TimeSheet.Reading from;
    private final TimeSheet.Reading now;
    private final @Nullable Tx tx;
    private final String subject;

    /**
     * Reads the sheet now.
     *
     * @param from the reading at the scope's start; null if the sheet began with the scope
     * @param tx the scope's transaction, if it is in one
     */
    public TimeReport(TimeSheet sheet, TimeSheet.@Nullable Reading from, @Nullable Tx tx) {
        this(sheet, from, tx, "It");
    }

    /** The report for a joined or nested scope. It covers all of the transaction's work since the scope began. */
    public static TimeReport within(Tx tx, TimeSheet.Reading from) {
        return new TimeReport(tx.sheet, from, tx, "Its transaction");
    }

    private TimeReport(TimeSheet sheet, TimeSheet.@Nullable Reading from, @Nullable Tx tx, String subject) {
        this.subject = subject;
        this.from = from != null ? from : sheet.start();
        this.now = sheet.read();
        this.tx = tx;
    }

    /**
     * The error for a deadline that has passed. If the server is at a statement, this also asks the server why, and
     * the answer follows as a note before that statement is cancelled.
     *
     * @param scope as in {@code scope "checkout"}
     */
    public Timeout timedOut(String scope, long timeoutNanos, @Nullable Throwable lastFailure) {
        String text = textOrNothing();
        TransactionTimeoutException error = new TransactionTimeoutException(
                "The " + scope + " did not end within " + TimeUnit.NANOSECONDS.toMillis(timeoutNanos) + " ms. " + text
                        + (text.contains("\n") ? "\n" : " ")
                        + "To allow more time, use timeout(...) or noTimeout().",
                lastFailure);
        CompletableFuture<Void> explained = new CompletableFuture<>();
        Usage usage = now.oldest();
        Flight flight = atTheServer();
        if (flight != null) {
            flight.noteFailureOn(error);
        }
        if (usage == null || flight == null || now.at() - usage.since() < WORTH_ASKING_NANOS) {
            explained.complete(null);
            return new Timeout(error, explained);
        }
        flight.inspect();
        Disposable limit = Timers.after(Flight.LONGEST_INSPECTION_MILLIS, () -> explained.complete(null));
        ServerProbe.ask(usage, finding -> {
            if (finding != null && flight.isUndisturbed()) {
                error.addSuppressed(new FailureNote(finding));
            }
            flight.inspected();
            limit.dispose();
            explained.complete(null);
        });
        return new Timeout(error, explained);
    }

    /** The deadline must end its scope, whatever goes wrong in describing it. */
    private String textOrNothing() {
        try {
            return text();
        } catch (RuntimeException unwritten) {
            return "Where its time went is not known (" + unwritten.getClass().getName() + ").";
        }
    }

    /** The lease whose flight the scope is waiting for, if it is waiting for the server. */
    @Nullable
    Usage waitingForServer() {
        return atTheServer() == null ? null : now.oldest();
    }

    private @Nullable Flight atTheServer() {
        Usage usage = now.oldest();
        Flight flight = usage == null ? null : usage.flightOut();
        return flight == null || flight.isPaused() || flight.purpose() == Flight.Purpose.ROLLBACK ? null : flight;
    }

    /** One or more sentences. A list of the pool's holders comes last, on lines of its own. */
    String text() {
        Usage usage = now.oldest();
        long elapsed = now.at() - from.at();
        long present = Math.min(elapsed, now.at() - (usage == null ? now.since() : usage.since()));
        PoolQueue pool = usage != null && now.present() == Activity.CONNECTION ? usage.lease.pool() : null;
        return present(usage, Notes.time(present))
                + (elapsed - present < elapsed / SMALL ? "" : " " + totals(elapsed))
                + (pool == null ? "" : " " + Holders.describe(pool));
    }

    private String present(@Nullable Usage usage, String time) {
        Flight flight = usage == null ? null : usage.flightOut();
        String statement = usage == null ? null : usage.statement();
        Borrower inner = usage != null && tx != null && usage.borrower() != tx ? usage.borrower() : null;
        return (inner != null ? "Its inner work, " + inner.label() + "," : subject) + " has "
                + switch (now.present()) {
                    case STATEMENT ->
                        flight != null && flight.isPaused()
                                ? "spent " + time + " on " + statement
                                        + ", and is waiting for the application to take more of the rows."
                                : "spent " + time + " running " + (statement == null ? "a statement" : statement) + ".";
                    case COMMIT ->
                        "spent " + time + " in COMMIT"
                                + (flight == null || flight.commands().stream().noneMatch(Notes::isUsers)
                                        ? "."
                                        : ", which was sent together with " + statement + ".");
                    case CONNECTION ->
                        "waited " + time
                                + (usage != null && usage.lease.isInSession()
                                        ? " for its session's connection."
                                        : " for a connection.");
                    case TURN ->
                        "waited " + time + " for its turn, as its retry policy lets transactions that have collided"
                                + " run only a few at a time.";
                    case CLIENT ->
                        "spent " + time + " with a connection that another client holds, whose last statement is "
                                + statement + ".";
                    case SHARED_READ -> "waited " + time + " for a shared read.";
                    case BETWEEN_RETRIES ->
                        "waited " + time + " between retries"
                                + (tx == null || !tx.root.isEnded() ? "." : ", after attempt " + tx.attempt + ".");
                    case APPLICATION -> "spent " + time + " in the application's code, " + afterWhat();
                };
    }

    private String afterWhat() {
        Command last = now.last();
        return (last == null ? "before any statement was sent." : "after " + Notes.statement(last) + ".")
                + (tx != null && tx.hasStatementsBehindSavepoint()
                        ? " Another of its statements cannot be sent until a nested() scope ends."
                        : "");
    }

    private String totals(long elapsed) {
        List<String> parts = Arrays.stream(Activity.values())
                .filter(activity -> now.spentOn(activity, from) >= elapsed / SMALL)
                .sorted(Comparator.comparingLong(activity -> -now.spentOn(activity, from)))
                .map(activity -> Notes.time(now.spentOn(activity, from)) + " " + activity.phrase())
                .toList();
        int last = parts.size() - 1;
        String all = last <= 0
                ? String.join("", parts)
                : String.join(", ", parts.subList(0, last)) + " and " + parts.get(last);
        long roundTrips = now.roundTrips() - from.roundTrips();
        TimeSheet.Slowest slowest = now.slowest();
        return "In all it has spent " + all
                + (tx == null || tx.attempt == 1 ? "" : ", over " + tx.attempt + " attempts")
                + (roundTrips == 0 ? "." : ", and has finished " + Notes.count(roundTrips, "round trip") + ".")
                + (slowest == null || slowest.endedAt() - from.at() < 0 || slowest.nanos() < elapsed / SMALL
                        ? ""
                        : " The slowest took " + Notes.time(slowest.nanos()) + ", for " + slowest.statement() + ".");
    }
}
