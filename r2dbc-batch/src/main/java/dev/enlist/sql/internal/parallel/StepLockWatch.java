package dev.enlist.sql.internal.parallel;

import dev.enlist.sql.ParallelBlock;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.spi.SideConnection;
import io.r2dbc.postgresql.api.PostgresqlException;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BiConsumer;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;
import reactor.util.retry.Retry;

/**
 * Finds steps of one atomic block, on one database, that wait for each other's locks. The server cannot detect this
 * deadlock, as it does not know that the holder commits only once the waiter has finished.
 */
final class StepLockWatch {

    private static final Logger LOG = Loggers.getLogger(ParallelBlock.class);

    private static final Duration PERIOD = Duration.ofMillis(300);

    /**
     * How many polls in a row must show a conflict before it counts. The server holds some locks only for a moment, and
     * pg_locks is not a consistent snapshot.
     */
    private static final int SIGHTINGS = 3;

    /**
     * Reads a step's transaction id and process id. The transaction id still identifies the step after it has prepared,
     * when its session may be serving another step.
     */
    private static final String IDENTIFY = "select concat(pg_current_xact_id()::xid, ' ', pg_backend_pid())";

    private static final String SLOTS = "select current_setting('max_prepared_transactions')";

    private static final String RULE =
            " The steps of an atomic block keep their locks until all have finished, so these"
                    + " never could, and all is rolled back. Put work on the same rows or tables into one step.";

    private final Source source;
    private final BiConsumer<String, Throwable> blame;
    private final Map<String, String> keysByXid = new ConcurrentHashMap<>();
    private final Map<String, String> keysByPid = new ConcurrentHashMap<>();
    private final AtomicBoolean warned = new AtomicBoolean();
    private Map<LockWaits.Conflict, Integer> sightings = Map.of();
    private int steps;

    /**
     * A watch for the steps on one database.
     *
     * @param blame is called with the key of a step that can never finish, and the reason
     */
    StepLockWatch(Source source, BiConsumer<String, Throwable> blame) {
        this.source = source;
        this.blame = blame;
    }

    /** Counts a step that will prepare on this database. */
    void expect() {
        steps++;
    }

    /**
     * Runs the work and watches the locks until it ends. Fails first if the server's {@code max_prepared_transactions}
     * is less than the number of steps.
     */
    Mono<Void> around(String block, Mono<Void> work) {
        return Enlistment.beneathPool(
                source,
                side -> side.call(connection -> TextQueries.value(connection, SLOTS))
                        .doOnNext(slots -> requireRoom(block, Integer.parseInt(slots)))
                        .then(Mono.firstWithSignal(work, watch(side).onErrorResume(this::watchAnew))));
    }

    private void requireRoom(String block, int slots) {
        if (slots < steps) {
            throw new TransactionException("The atomic block \"" + block + "\" prepares " + steps + " transactions, one"
                    + " for each step, but its server has max_prepared_transactions = " + slots + ", so nothing of it"
                    + " has run. Raise that setting and restart the server, or use fewer steps.");
        }
    }

    /** Records the ids of a step's transaction and session. This is the first statement of that transaction. */
    Mono<Void> register(String key) {
        return Enlistment.call(source, IDENTIFY, connection -> TextQueries.value(connection, IDENTIFY))
                .doOnNext(ids -> {
                    int gap = ids.indexOf(' ');
                    keysByXid.put(ids.substring(0, gap), key);
                    keysByPid.put(ids.substring(gap + 1), key);
                })
                .then();
    }

    /**
     * Turns a deadlock error into one that names the steps involved, and returns any other error unchanged. The server
     * breaks a deadlock among running steps itself, but names only their process ids.
     */
    Throwable explain(String key, Throwable error) {
        List<String> others = keysByPid.entrySet().stream()
                .filter(session -> !session.getValue().equals(key))
                .filter(session -> Failures.anyCause(error, cause -> isDeadlockWith(cause, session.getKey())))
                .map(session -> "\"" + session.getValue() + "\"")
                .sorted()
                .toList();
        if (others.isEmpty()) {
            return error;
        }
        Throwable named = new ScopeViolationException(
                "The step \"" + key + "\" is in a deadlock with " + String.join(" and ", others) + "." + RULE);
        named.addSuppressed(error);
        return named;
    }

    /** The detail's words depend on the server's language, so only its numbers are read. */
    private static boolean isDeadlockWith(Throwable error, String pid) {
        return error instanceof PostgresqlException server
                && server.getErrorDetails().getCode().equals("40P01")
                && Arrays.asList(server.getErrorDetails().getDetail().orElse("").split("\\D+", -1))
                        .contains(pid);
    }

    /** Polls the server's locks. The result never completes, but may fail. */
    private Mono<Void> watch(SideConnection side) {
        return Mono.delay(PERIOD)
                .then(side.call(connection -> LockWaits.read(connection, Map.copyOf(keysByXid))))
                .doOnNext(this::judge)
                .repeat()
                .then();
    }

    /** Restarts a failed watch on a new connection. The steps can succeed without the watch, so they do not fail. */
    private Mono<Void> watchAnew(Throwable failure) {
        if (!warned.getAndSet(true)) {
            LOG.warn(
                    "An atomic block cannot read pg_locks, and keeps trying. Until it can, steps that wait for each"
                            + " other end only by their timeout",
                    failure);
        }
        return Enlistment.beneathPool(source, this::watch).retryWhen(Retry.indefinitely());
    }

    private void judge(List<LockWaits.Conflict> conflicts) {
        Map<LockWaits.Conflict, Integer> seen = new HashMap<>();
        conflicts.forEach(conflict -> seen.put(conflict, sightings.getOrDefault(conflict, 0) + 1));
        sightings = seen;
        conflicts.stream()
                .filter(conflict -> seen.getOrDefault(conflict, 0) >= SIGHTINGS)
                .findFirst()
                .ifPresent(conflict -> blame.accept(conflict.waiter(), new ScopeViolationException(conflict + RULE)));
    }
}
