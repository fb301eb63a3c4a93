package dev.enlist.jmh.everyday;

import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionScope;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.util.List;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/**
 * The writes, each with Enlist and then with JDBC. Each moves money from an even account to the next one. They use many
 * pairs of accounts, where the README has one, so that the callers do not queue for a lock.
 */
final class Transfers {

    private static final int PAIRS = 1_000;
    private static final int AMOUNT = 50;

    private static final String MOVE = "update account set balance = balance + :amount where id = :id";
    private static final String PAIR = "select * from account where id in (:payer, :payee) order by id";
    private static final String MARKED_MOVE = Jdbc.marked(MOVE);
    private static final String MARKED_PAIR = Jdbc.marked(PAIR);
    private static final String FIRST_GUARDED = "savepoint one; " + MARKED_MOVE;
    private static final String NEXT_GUARDED = "release one; " + FIRST_GUARDED;

    private static final TransactionScope SCOPE = TransactionScope.required().retry(RetryPolicy.onConflict());
    private static final TransactionScope NESTED = TransactionScope.nested();

    record Account(int id, long balance) {}

    private Transfers() {}

    static void install(Testbed database) {
        database.execute("create table account (id int primary key, balance bigint not null) with (fillfactor = 50)");
        reset(database);
        database.execute("analyze account");
    }

    static void reset(Testbed database) {
        database.execute(
                "truncate account",
                "insert into account select n, 0 from generate_series(0, " + (2 * PAIRS - 1) + ") n");
    }

    static void check(Testbed database, int operations) {
        long moved = (long) AMOUNT * operations;
        Workload.expect(
                "the payers' sum", -moved, database.queryLong("select sum(balance) from account where id % 2 = 0"));
        Workload.expect(
                "the payees' sum", moved, database.queryLong("select sum(balance) from account where id % 2 = 1"));
    }

    private static int payer(int sequence) {
        return sequence % PAIRS * 2;
    }

    private static Query debit(Database db, int sequence) {
        return db.sql(MOVE).bind("id", payer(sequence)).bind("amount", -AMOUNT);
    }

    private static Query credit(Database db, int sequence) {
        return db.sql(MOVE).bind("id", payer(sequence) + 1).bind("amount", AMOUNT);
    }

    private static int debit(Jdbc jdbc, int sequence) throws SQLException {
        return jdbc.update(MARKED_MOVE, -AMOUNT, payer(sequence));
    }

    private static int credit(Jdbc jdbc, int sequence) throws SQLException {
        return jdbc.update(MARKED_MOVE, AMOUNT, payer(sequence) + 1);
    }

    /** The README's three statements, for the caller to put in a transaction. */
    static Mono<List<Account>> statements(Database db, int sequence) {
        return debit(db, sequence).update().then(credit(db, sequence).update()).then(pair(db, sequence));
    }

    private static Mono<List<Account>> pair(Database db, int sequence) {
        return db.sql(PAIR)
                .bind("payer", payer(sequence))
                .bind("payee", payer(sequence) + 1)
                .mapTo(Account.class)
                .list()
                .doOnNext(pair -> checkPair(pair, sequence));
    }

    /** The same statements from blocking code, by the manual's recipe. */
    static void blocking(Database db, int sequence) {
        Mono<?> body = Transaction.current()
                .flatMap(tx -> Mono.fromSupplier(() -> {
                            tx.attach(debit(db, sequence).update()).block();
                            tx.attach(credit(db, sequence).update()).block();
                            return tx.attach(pair(db, sequence)).block();
                        })
                        .subscribeOn(Schedulers.boundedElastic()));
        SCOPE.run(body).block();
    }

    static Mono<?> plain(Database db, int sequence) {
        return SCOPE.run(statements(db, sequence));
    }

    static void plain(Jdbc jdbc, int sequence) throws SQLException {
        jdbc.connection().setAutoCommit(false);
        debit(jdbc, sequence);
        credit(jdbc, sequence);
        checkPair(
                jdbc.list(
                        MARKED_PAIR,
                        row -> new Account(row.getInt(1), row.getLong(2)),
                        payer(sequence),
                        payer(sequence) + 1),
                sequence);
        jdbc.connection().commit();
    }

    static Mono<?> withSavepoint(Database db, int sequence) {
        return SCOPE.run(debit(db, sequence)
                .update()
                .then(NESTED.run(credit(db, sequence).update())));
    }

    static void withSavepoint(Jdbc jdbc, int sequence) throws SQLException {
        jdbc.connection().setAutoCommit(false);
        debit(jdbc, sequence);
        Savepoint savepoint = jdbc.connection().setSavepoint();
        credit(jdbc, sequence);
        jdbc.connection().releaseSavepoint(savepoint);
        jdbc.connection().commit();
    }

    static Mono<?> counted(Database db, int sequence) {
        return SCOPE.run(
                debit(db, sequence).updateOne().then(credit(db, sequence).updateOne()));
    }

    static void counted(Jdbc jdbc, int sequence) throws SQLException {
        jdbc.connection().setAutoCommit(false);
        Workload.expect("the number of debited rows", 1, debit(jdbc, sequence));
        Workload.expect("the number of credited rows", 1, credit(jdbc, sequence));
        jdbc.connection().commit();
    }

    /** Each savepoint travels in one text with its update, so it takes no round trip, as with Enlist. */
    static void countedInSavepoints(Jdbc jdbc, int sequence) throws SQLException {
        jdbc.connection().setAutoCommit(false);
        Workload.expect("the number of debited rows", 1, jdbc.lastCount(FIRST_GUARDED, -AMOUNT, payer(sequence)));
        Workload.expect("the number of credited rows", 1, jdbc.lastCount(NEXT_GUARDED, AMOUNT, payer(sequence) + 1));
        jdbc.connection().commit();
    }

    /** The payee has at least this transfer's amount, and the payer owes as much. */
    private static void checkPair(List<Account> pair, int sequence) {
        long paid = Math.max(AMOUNT, pair.get(1).balance());
        Workload.expectEqual(
                List.of(new Account(payer(sequence), -paid), new Account(payer(sequence) + 1, paid)), pair);
    }
}
