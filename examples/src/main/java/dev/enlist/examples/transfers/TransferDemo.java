package dev.enlist.examples.transfers;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.SqlFailure;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import java.io.PrintStream;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicInteger;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** Runs on embedded PostgreSQL, or in a schema of its own on the server in {@code ENLIST_R2DBC_URL}. */
public final class TransferDemo {

    private static final int ACCOUNTS = 20;
    private static final long OPENING_BALANCE = 10_000;
    private static final int TRANSFERS = 400;
    private static final int CONNECTIONS = 8;

    private final PrintStream out;
    private final Relay relay;
    private final ConnectionPool pool;
    private final Bank bank;
    private final AtomicInteger deadlocks = new AtomicInteger();

    TransferDemo(TestDatabase database, PrintStream out) {
        this.out = out;
        this.relay = database.relay();
        this.pool = database.relayedPool(CONNECTIONS);
        this.bank = new Bank(Database.of(pool), RetryPolicy.onConflict().onRetry(retry -> count(retry.failure())));
    }

    /** Exits with 1 if money or a transfer was lost. */
    public static void main(String[] args) {
        boolean whole;
        try (TestDatabase database = PostgresServer.shared().newDatabase()) {
            whole = new TransferDemo(database, System.out).run(TRANSFERS);
            database.assertClean();
        }
        System.exit(whole ? 0 : 1);
    }

    /** Returns whether the books balance. */
    boolean run(int transfers) {
        await(bank.open(ACCOUNTS, OPENING_BALANCE));
        long before = await(bank.overview()).money();
        connectAll();

        out.println(transfers + " transfers, " + CONNECTIONS + " at a time, in pairs that lock in opposite orders");
        relay.resetRoundTrips();
        long done = await(transferInPairs(transfers));
        double withRetries = (double) relay.roundTrips() / done;
        int undisturbed = roundTrips(bank.transfer(1, 2, 1));

        String refusal = await(bank.transfer(1, 2, 100 * OPENING_BALANCE)
                .thenReturn("went through")
                .onErrorResume(
                        Bank.InsufficientFunds.class, refused -> Mono.just("rolled back: " + refused.getMessage())));

        relay.resetRoundTrips();
        Bank.Overview after = await(bank.overview());
        int overviewTrips = relay.roundTrips();

        line("Transfers done", done + ", and 1 more on its own");
        line("Deadlocks retried", deadlocks.get());
        line(
                "Round trips each",
                String.format(Locale.ROOT, "%d on its own, %.1f with retries", undisturbed, withRetries));
        line("An overdraft", refusal);
        line("Its audit row", await(bank.audit()));
        line("One batch", "3 result sets in " + overviewTrips + " round trip");
        line("  richest", after.richest());
        line("  recorded", after.totals());
        line("  money", before + " before, " + after.money() + " after");
        boolean whole = after.money() == before && after.totals().transfers() == done + 1;
        out.println(whole ? "No money was lost." : "MONEY OR A TRANSFER WAS LOST.");
        return whole;
    }

    private Mono<Long> transferInPairs(int transfers) {
        return Flux.range(0, transfers)
                .flatMap(
                        n -> {
                            long first = 1 + n / 2 * 2L % ACCOUNTS;
                            long amount = 1L + n % 50;
                            return (n % 2 == 0
                                            ? bank.transfer(first, first + 1, amount)
                                            : bank.transfer(first + 1, first, amount))
                                    .thenReturn(n);
                        },
                        CONNECTIONS)
                .index((index, n) -> index + 1)
                .filter(done -> done % (transfers / 5) == 0 || done == transfers)
                // Printing blocks, so it stays off the event loops.
                .publishOn(Schedulers.boundedElastic())
                .doOnNext(done -> out.println("  " + done + " done, " + deadlocks.get() + " deadlocks so far"))
                .last();
    }

    /** Logging in takes round trips too, and those are not the transfers'. */
    private void connectAll() {
        await(Flux.range(0, CONNECTIONS)
                .flatMap(n -> pool.create())
                .collectList()
                .flatMapIterable(all -> all)
                .flatMap(Connection::close)
                .count());
    }

    private void count(Throwable failure) {
        if (SqlFailure.of(failure)
                .filter(sql -> sql.kind() == SqlFailure.Kind.DEADLOCK)
                .isPresent()) {
            deadlocks.incrementAndGet();
        }
    }

    private int roundTrips(Mono<Void> work) {
        relay.resetRoundTrips();
        work.block();
        return relay.roundTrips();
    }

    private void line(String label, Object value) {
        out.printf("%-20s%s%n", label, value);
    }

    private static <T> T await(Mono<T> work) {
        return Objects.requireNonNull(work.block());
    }
}
