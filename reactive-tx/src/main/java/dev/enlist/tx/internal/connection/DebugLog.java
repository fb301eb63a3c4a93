package dev.enlist.tx.internal.connection;

import dev.enlist.tx.Transaction;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Control;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.util.Logger;
import reactor.util.Loggers;

/** Writes one line at DEBUG for each statement and each round trip. */
public final class DebugLog {

    private static final Logger STATEMENTS = Loggers.getLogger("dev.enlist.statements");
    private static final Logger ROUND_TRIPS = Loggers.getLogger("dev.enlist.round-trips");

    /** Enough of a transaction's id to tell its lines from those of the others. */
    private static final int ID_LENGTH = 8;

    private DebugLog() {}

    /** Returns what to call when the command has ended: the observer, and before it the log if that is on. */
    public static Consumer<@Nullable Throwable> statement(
            @Nullable Transaction transaction, Command command, Consumer<@Nullable Throwable> observer) {
        if (!STATEMENTS.isDebugEnabled() || !Notes.isUsers(command)) {
            return observer;
        }
        long start = System.nanoTime();
        return failure -> {
            String outcome = failure != null
                    ? "failed with " + Notes.kindOf(failure)
                    : command.rowCount() < 0 ? "ended" : "gave or changed " + Notes.count(command.rowCount(), "row");
            STATEMENTS.debug(
                    "Statement {} after {}, {}{}: {}",
                    outcome,
                    Notes.time(System.nanoTime() - start),
                    Notes.where(transaction),
                    transaction == null ? "" : " [" + transaction.id().substring(0, ID_LENGTH) + "]",
                    Notes.statement(command));
            observer.accept(failure);
        };
    }

    static void clientStatement(String sql) {
        if (STATEMENTS.isDebugEnabled()) {
            STATEMENTS.debug("Statement made by another client, outside a transaction: {}", Notes.statement(sql, null));
        }
    }

    static void roundTrip(Usage usage, Flight flight, long nanos, @Nullable Throwable failure) {
        if (!ROUND_TRIPS.isDebugEnabled()) {
            return;
        }
        List<String> parts = new ArrayList<>();
        int run = 0;
        int all = 0;
        for (Command command : flight.commands()) {
            int statements = Math.max(1, command.statementCount());
            if (Notes.isUsers(command)) {
                run += statements;
            } else if (command instanceof Control control && control.kind() == Control.Kind.BARRIER) {
                continue;
            } else {
                if (run > 0) {
                    parts.add(Notes.count(run, "statement"));
                }
                run = 0;
                parts.add(Notes.statement(command));
            }
            all += statements;
        }
        if (run > 0) {
            parts.add(Notes.count(run, "statement"));
        }
        if (all > 0) {
            int process = usage.lease.processId();
            ROUND_TRIPS.debug(
                    "{} of {} for {}{}: {}{}",
                    all == 1 || flight.isPipelined() ? "Round trip" : all + " round trips",
                    Notes.time(nanos),
                    usage.borrower().label(),
                    process == 0 ? "" : ", to server process " + process,
                    String.join(", ", parts),
                    failure == null ? "" : "; failed with " + Notes.kindOf(failure));
        }
    }
}
