package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/** pgbench's TPC-B transaction at scale 10: three updates, a select and an insert. */
public final class TpcB implements Workload {

    static final int BRANCHES = 10;
    static final int TELLERS = 10 * BRANCHES;
    static final int ACCOUNTS = 100_000 * BRANCHES;

    static final String ACCOUNT = "update accounts set abalance = abalance + :delta where aid = :aid";
    static final String BALANCE = "select abalance from accounts where aid = :aid";
    static final String TELLER = "update tellers set tbalance = tbalance + :delta where tid = :tid";
    static final String BRANCH = "update branches set bbalance = bbalance + :delta where bid = :bid";
    static final String HISTORY =
            "insert into history (tid, bid, aid, delta, mtime) values (:tid, :bid, :aid, :delta, current_timestamp)";

    private long accountsBefore;

    /** One transaction's values. Every contender gets the same series. */
    record Values(int aid, int tid, int bid, int delta) {

        static Values of(int sequence) {
            SplittableRandom random = new SplittableRandom(sequence);
            return new Values(
                    random.nextInt(ACCOUNTS),
                    random.nextInt(TELLERS),
                    random.nextInt(BRANCHES),
                    random.nextInt(1, 100));
        }
    }

    /** The statement with {@code $1}, {@code $2} and so on in place of its names. */
    static String numbered(String sql) {
        AtomicInteger position = new AtomicInteger();
        return Pattern.compile(":\\w+").matcher(sql).replaceAll(name -> "\\$" + position.incrementAndGet());
    }

    @Override
    public void install(Testbed database) {
        database.execute(
                "create table accounts (aid int not null, bid int, abalance int, filler char(84)) with (fillfactor = 90)",
                "insert into accounts select n, n / 100000, 0, '' from generate_series(0, " + (ACCOUNTS - 1) + ") n",
                "alter table accounts add primary key (aid)",
                "create table tellers (tid int primary key, bid int, tbalance int, filler char(84))",
                "create table branches (bid int primary key, bbalance int, filler char(88))",
                "create table history (tid int, bid int, aid int, delta int, mtime timestamp, filler char(22))",
                "vacuum (analyze, freeze) accounts");
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> all = new LinkedHashMap<>();
        TpcBReactive.addTo(all, clients);
        TpcBVertx.addTo(all, clients);
        TpcBJdbc.addTo(all, clients);
        return all;
    }

    @Override
    public void reset(Testbed database) {
        database.execute(
                "truncate tellers, branches, history",
                "insert into tellers select n, n / 10, 0 from generate_series(0, " + (TELLERS - 1) + ") n",
                "insert into branches select n, 0 from generate_series(0, " + (BRANCHES - 1) + ") n");
        accountsBefore = database.queryLong("select sum(abalance) from accounts");
    }

    @Override
    public void check(Testbed database, int operations) {
        long moved = IntStream.range(0, operations)
                .mapToLong(n -> Values.of(n).delta())
                .sum();
        Workload.expect("history's length", operations, database.queryLong("select count(*) from history"));
        Workload.expect("the tellers' sum", moved, database.queryLong("select sum(tbalance) from tellers"));
        Workload.expect("the branches' sum", moved, database.queryLong("select sum(bbalance) from branches"));
        Workload.expect(
                "the accounts' sum", accountsBefore + moved, database.queryLong("select sum(abalance) from accounts"));
    }

    /** Balances only grow, so one that has been read back holds at least this transaction's amount. */
    static void checkBalance(Values values, int balance) {
        if (balance < values.delta()) {
            throw new IllegalStateException("Wrong result: the balance lacks the transaction's own update");
        }
    }
}
