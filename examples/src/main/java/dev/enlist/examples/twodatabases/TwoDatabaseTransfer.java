package dev.enlist.examples.twodatabases;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import reactor.core.publisher.Mono;

/** Moves money between two PostgreSQL servers: once well, once beyond the balance, and once while a server crashes. */
public final class TwoDatabaseTransfer {

    private final Database east;
    private final Database west;
    private final Coordinator coordinator;
    private final TransactionScope scope;

    private TwoDatabaseTransfer(ConnectionFactory eastPool, ConnectionFactory westPool) {
        east = Database.of(eastPool);
        west = Database.of(westPool);
        coordinator = Coordinator.builder()
                .decisionsIn("east", eastPool)
                .participant("west", westPool)
                .build();
        scope = TransactionScope.required().distributed(coordinator);
    }

    /** Starts two embedded servers, and prints what happens on them. */
    public static void main(String[] args) {
        run(System.out::println);
    }

    static void run(Consumer<String> out) {
        try (PostgresServer eastServer = PostgresServer.builder().start();
                PostgresServer westServer = PostgresServer.builder().start();
                TestDatabase east = eastServer.newDatabase();
                TestDatabase west = westServer.newDatabase()) {
            String table = "create table account (balance bigint not null check (balance >= 0))";
            east.execute(table, "insert into account values (100)");
            west.execute(table, "insert into account values (0)");
            Runnable balances = () -> out.accept("  east has " + east.queryLong("select balance from account")
                    + ", west has " + west.queryLong("select balance from account"));
            TwoDatabaseTransfer bank = new TwoDatabaseTransfer(east.relayedPool(2), west.pool(2));
            bank.coordinator.initialize().block();

            out.accept("Transfer 30 from east to west");
            bank.transfer(30).block();
            balances.run();

            out.accept("Transfer 500, which east does not have");
            bank.transfer(500)
                    .doOnError(error -> out.accept("  rolled back on both: "
                            + SqlFailure.of(error).map(String::valueOf).orElse(error.toString())))
                    .onErrorComplete()
                    .block();
            balances.run();

            out.accept("Transfer 20, and crash west once it has prepared");
            bank.transferDuringCrash(east.relay(), westServer, out);
            balances.run();

            out.accept("Recover");
            bank.coordinator
                    .recover()
                    .doOnNext(report ->
                            out.accept("  committed " + report.committed() + ", rolled back " + report.rolledBack()))
                    .block();
            balances.run();
            east.assertClean();
            west.assertClean();
        }
    }

    /** The credit comes first, so that a failed debit has something to undo on the other server. */
    private Mono<Transaction> transfer(long amount) {
        return add(west, amount)
                .then(add(east, -amount))
                .then(Transaction.current())
                .as(scope::run);
    }

    private static Mono<Long> add(Database bank, long amount) {
        return bank.sql("update account set balance = balance + :amount")
                .bind("amount", amount)
                .update();
    }

    private void transferDuringCrash(Relay toEast, PostgresServer westServer, Consumer<String> out) {
        Relay.Hold decidingCommit = toEast.holdRequestsFrom("COMMIT\0");
        CompletableFuture<Transaction> running = transfer(20).toFuture();
        decidingCommit.awaitHeld();
        westServer.kill();
        decidingCommit.release();
        out.accept("  committed, and still pending on " + running.join().pendingParticipants());

        westServer.start();
        coordinator
                .inDoubt()
                .doOnNext(it -> out.accept("  " + it.participant() + " is back, with a transaction in doubt whose"
                        + " decision is " + it.decision()))
                .blockLast();
    }
}
