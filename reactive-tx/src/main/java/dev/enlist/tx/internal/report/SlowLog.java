package dev.enlist.tx.internal.report;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.connection.Flight;
import dev.enlist.tx.internal.connection.Holders;
import dev.enlist.tx.internal.connection.TimeSheet;
import dev.enlist.tx.internal.connection.Usage;
import dev.enlist.tx.internal.context.Membership;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.source.StatementTracer;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.state.Tx;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.spi.wire.Command;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.context.ContextView;

/**
 * Warns of statements and transactions that are slow: once while they are still open, and once when they end. Open
 * work is looked over a few times in each threshold, which costs less than a timer for each statement.
 */
public final class SlowLog implements StatementTracer {

    private static final Logger LOG = Loggers.getLogger("dev.enlist.slow");

    /** Under overload everything is slow. Beyond this many in a second, warnings are only counted. */
    private static final int MOST_IN_A_SECOND = 20;

    private static final long SHORTEST_PERIOD_MILLIS = 10;
    private static final long LONGEST_PERIOD_MILLIS = 1_000;

    /** What can be said of open work: its state, and the lease about which the server may know more. */
    private record State(String text, @Nullable Usage atServer) {}

    private static final class Open {
        final long startedAt = System.nanoTime();
        final Supplier<String> name;
        final Supplier<State> state;
        final AtomicBoolean noticed = new AtomicBoolean();

        Open(Supplier<String> name, Supplier<State> state) {
            this.name = name;
            this.state = state;
        }
    }

    private final long slowNanos;
    private final long periodMillis;
    private final Map<Object, Open> open = new ConcurrentHashMap<>();
    private final AtomicBoolean reviewDue = new AtomicBoolean();

    @GuardedBy("this")
    private int warnings;

    public SlowLog(Duration slow) {
        this.slowNanos = TimeUnit.NANOSECONDS.convert(slow);
        long quarter = TimeUnit.NANOSECONDS.toMillis(slowNanos) / 4;
        this.periodMillis = Math.max(SHORTEST_PERIOD_MILLIS, Math.min(quarter, LONGEST_PERIOD_MILLIS));
    }

    @Override
    public void onBegin(Transaction transaction) {
        Supplier<State> state = () -> new State("", null);
        if (transaction instanceof Membership member) {
            Tx tx = member.frame.tx;
            TimeSheet.Reading start = tx.attempt == 1 ? null : tx.sheet.read();
            state = () -> {
                TimeReport report = new TimeReport(tx.sheet, start, tx);
                return new State(" " + report.text(), report.waitingForServer());
            };
        }
        watch(
                transaction,
                new Open(
                        () -> "The " + ScopeOptions.describe("transaction", transaction.name()) + ", attempt "
                                + transaction.attempt() + ",",
                        state));
    }

    @Override
    public void onCommit(Transaction transaction, Duration duration) {
        end(transaction, () -> "committed");
    }

    @Override
    public void onRollback(Transaction transaction, Duration duration, @Nullable Throwable cause) {
        end(transaction, () -> "rolled back");
    }

    @Override
    public void onCommitUnknown(Transaction transaction, Duration duration, CommitUnknownException failure) {
        end(transaction, () -> "ended with an unknown outcome");
    }

    @Override
    public @Nullable Consumer<@Nullable Throwable> onCommandStart(
            @Nullable Transaction transaction, Source source, Command command, ContextView context) {
        // A deferred write waits for the next round trip by design, and its time counts in its transaction's.
        if (!Notes.isUsers(command) || (transaction != null && command.heldBytes() > 0)) {
            return null;
        }
        return statement(transaction, () -> Notes.statement(command), () -> stateOf(command, source, transaction));
    }

    /** Reached only through a listener of the application's that passes its events on. */
    @Override
    public Consumer<@Nullable Throwable> onStatementStart(
            @Nullable Transaction transaction, String sql, ContextView context) {
        return statement(transaction, () -> Notes.statement(sql, null), () -> new State("", null));
    }

    private Consumer<@Nullable Throwable> statement(
            @Nullable Transaction transaction, Supplier<String> text, Supplier<State> state) {
        Open statement = new Open(() -> "Slow statement: " + text.get() + ", " + Notes.where(transaction) + ",", state);
        watch(statement, statement);
        return failure -> end(statement, () -> failure == null ? "ended" : "failed with " + Notes.kindOf(failure));
    }

    private static State stateOf(Command command, Source source, @Nullable Transaction transaction) {
        List<Usage> carriers = Holders.those(usage -> {
            Flight out = usage.flightOut();
            return out != null && out.commands().contains(command);
        });
        if (!carriers.isEmpty()) {
            return command.isPaused()
                    ? new State(" It is waiting for the application to take more of its rows.", null)
                    : new State("", carriers.get(0));
        }
        boolean connected = transaction instanceof Membership member
                && member.frame.tx.lanes().stream()
                        .anyMatch(lane -> lane.source.isSameAs(source) && lane.lease.isHeld());
        if (connected) {
            return new State(" It is waiting behind other work of its transaction.", null);
        }
        return new State(
                command.wasSent() ? "" : " It is waiting for a connection. " + Holders.describe(source.pool()), null);
    }

    private void watch(Object key, Open work) {
        open.put(key, work);
        scheduleReview();
    }

    private void scheduleReview() {
        if (!reviewDue.get() && !reviewDue.getAndSet(true)) {
            Timers.after(periodMillis, this::review);
        }
    }

    private void review() {
        reviewDue.set(false);
        if (!open.isEmpty()) {
            scheduleReview();
        }
        long now = System.nanoTime();
        for (Open work : open.values()) {
            if (now - work.startedAt >= slowNanos && !work.noticed.getAndSet(true) && mayWarn()) {
                State state = work.state.get();
                String line =
                        work.name.get() + " is still open after " + Notes.time(now - work.startedAt) + "." + state.text;
                if (state.atServer == null) {
                    LOG.warn("{}", line);
                } else {
                    warnWithFinding(line, state.atServer);
                }
            }
        }
    }

    private static void warnWithFinding(String line, Usage usage) {
        Flight flight = usage.flightOut();
        ServerProbe.ask(usage, finding -> {
            boolean stillTrue = finding != null && flight != null && flight.isUndisturbed();
            LOG.warn("{}", stillTrue ? line + " " + finding : line);
        });
    }

    private void end(Object key, Supplier<String> outcome) {
        Open work = open.remove(key);
        long took = work == null ? 0 : System.nanoTime() - work.startedAt;
        if (work != null && took >= slowNanos && mayWarn()) {
            LOG.warn("{} {} after {}.", work.name.get(), outcome.get(), Notes.time(took));
        }
    }

    private synchronized boolean mayWarn() {
        if (warnings++ == 0) {
            Timers.after(TimeUnit.SECONDS.toMillis(1), this::endSecond);
        }
        return warnings <= MOST_IN_A_SECOND;
    }

    private void endSecond() {
        int leftOut;
        synchronized (this) {
            leftOut = warnings - MOST_IN_A_SECOND;
            warnings = 0;
        }
        if (leftOut > 0) {
            LOG.warn("{} of slow work in the last second were left out.", Notes.count(leftOut, "more warning"));
        }
    }
}
