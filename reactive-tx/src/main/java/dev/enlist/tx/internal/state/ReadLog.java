package dev.enlist.tx.internal.state;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.internal.dialect.Call;
import dev.enlist.tx.internal.dialect.ReachedCode;
import dev.enlist.tx.internal.state.QueuedCommand.Urgency;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.spi.wire.Command;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * The SQL texts sent by a joined scope that is meant only to read. The transaction itself may be writable, so
 * cancelling the scope is harmless only if none of those statements can have written. The texts are examined only if
 * the scope is cancelled.
 */
public final class ReadLog {

    /** A scope with more texts than this counts as having written. */
    private static final int MAX_TEXTS = 1_000;

    private static final String HAS_WRITTEN = "select pg_catalog.txid_current_if_assigned()::text";

    private record Sent(Lane lane, String sql) {}

    private final Tx tx;
    private final Frame frame;
    private final @Nullable ReadLog outer;

    @GuardedBy("tx")
    private final Set<Sent> sent = new HashSet<>();

    @GuardedBy("tx")
    private @Nullable Throwable cancellation;

    public ReadLog(Frame frame, @Nullable ReadLog outer) {
        this.tx = frame.tx;
        this.frame = frame;
        this.outer = outer;
    }

    /** Records a command's texts. Called after the command is queued, before the transaction's lock is released. */
    void note(Lane lane, Command command) {
        synchronized (tx) {
            for (String text : command.texts()) {
                if (sent.size() <= MAX_TEXTS) {
                    sent.add(new Sent(lane, text));
                }
            }
            if (cancellation != null) {
                judge(cancellation);
            }
        }
        if (outer != null) {
            outer.note(lane, command);
        }
    }

    public void doomIfWritten(Throwable cause) {
        synchronized (tx) {
            cancellation = cause;
            judge(cause);
        }
        tx.wake();
    }

    @GuardedBy("tx")
    private void judge(Throwable cause) {
        Map<Lane, StringJoiner> texts = new HashMap<>();
        boolean onlyReads = sent.size() <= MAX_TEXTS;
        for (Sent each : sent) {
            for (SqlFacts statement :
                    SqlFacts.allOf(each.sql(), each.lane().source.syntax())) {
                onlyReads &= statement.onlyReads();
            }
            texts.computeIfAbsent(each.lane(), lane -> new StringJoiner("\n;")).add(each.sql());
        }
        sent.clear();
        if (frame.isEnded()) {
            return;
        } else if (!onlyReads) {
            frame.doom(cause, true);
            return;
        }
        for (Map.Entry<Lane, StringJoiner> each : texts.entrySet()) {
            if (!tx.options.readOnly() && each.getKey().source.isPostgres()) {
                // The check is sent ahead of the transaction's next statement, or of its COMMIT.
                Command check = failIfWritten(each.getValue().toString(), cause);
                tx.gate().admit(each.getKey(), new QueuedCommand(check, frame, Urgency.PASSENGER));
            }
        }
    }

    /**
     * Returns a command that fails if the queries may have written. A query can write only through a volatile function,
     * and PostgreSQL then gives its transaction an id.
     */
    private Command failIfWritten(String sql, Throwable cause) {
        return Call.check(connection -> TextQueries.value(connection, HAS_WRITTEN)
                .flatMap(id -> ReachedCode.of(connection, sql))
                .mapNotNull(ReachedCode::suspect)
                .flatMap(name -> Mono.error(new TransactionAbortedException(
                        "The " + frame + " is rolled back. " + cause.getMessage() + " It has called " + name
                                + "(), which may have written; if that only reads, declare it STABLE.",
                        cause))));
    }
}
