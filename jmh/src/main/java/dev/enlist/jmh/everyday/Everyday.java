package dev.enlist.jmh.everyday;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.jmh.workloads.Names;
import dev.enlist.sql.Database;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.IntFunction;
import reactor.core.publisher.Mono;

/** One everyday piece of code, written with Enlist and with plain JDBC. */
public final class Everyday implements Workload {

    /** Whether each operation moves money. */
    private final boolean writes;

    private final Function<Clients, Map<String, Operation>> others;
    private final Jdbc.Work plainJdbc;

    private Everyday(boolean writes, Function<Clients, Map<String, Operation>> others, Jdbc.Work plainJdbc) {
        this.writes = writes;
        this.others = others;
        this.plainJdbc = plainJdbc;
    }

    private static Everyday of(boolean writes, BiFunction<Database, Integer, Mono<?>> enlist, Jdbc.Work peer) {
        return new Everyday(
                writes,
                clients -> Map.of(Names.ENLIST, Operation.reactive(n -> enlist.apply(clients.enlist, n))),
                peer);
    }

    private static Map<String, Operation> enlistAnd(IntFunction<Mono<?>> enlist, String name, Operation other) {
        Map<String, Operation> both = new LinkedHashMap<>();
        both.put(Names.ENLIST, Operation.reactive(enlist));
        both.put(name, other);
        return both;
    }

    /** A transaction of one lookup and then a join of three tables, with {@code *} and with named columns. */
    public static Everyday star() {
        return new Everyday(
                false,
                clients -> enlistAnd(
                        n -> Sales.join(clients.enlist, Sales.WITH_STAR, n),
                        Names.ENLIST_NAMED,
                        Operation.reactive(n -> Sales.join(clients.enlist, Sales.WITH_NAMES, n))),
                Sales::join);
    }

    public static Everyday string() {
        return of(false, Sales::byString, Sales::byString);
    }

    public static Everyday enumeration() {
        return of(false, Sales::byEnum, Sales::byEnum);
    }

    public static Everyday list() {
        return of(false, Sales::byList, Sales::byList);
    }

    public static Everyday records() {
        return of(false, Sales::byRecords, Sales::byRecords);
    }

    public static Everyday fragments() {
        return of(false, Sales::byFragments, Sales::byFragments);
    }

    public static Everyday transfer() {
        return of(true, Transfers::plain, Transfers::plain);
    }

    public static Everyday blocking() {
        return new Everyday(
                true,
                clients -> Map.of(Names.ENLIST, Operation.blocking(n -> Transfers.blocking(clients.enlist, n))),
                Transfers::plain);
    }

    public static Everyday savepoint() {
        return of(true, Transfers::withSavepoint, Transfers::withSavepoint);
    }

    /** JDBC checks the counts, and in a second form also sets the savepoints that {@code updateOne()} sets. */
    public static Everyday updateOne() {
        return new Everyday(
                true,
                clients -> enlistAnd(
                        n -> Transfers.counted(clients.enlist, n),
                        Names.JDBC_SAVEPOINTS,
                        Jdbc.operation(clients.jdbc, Transfers::countedInSavepoints)),
                Transfers::counted);
    }

    /** The transfer as a {@code @Transactional} method, with metrics and without. JDBC has neither Spring nor metrics. */
    public static Everyday metrics() {
        return new Everyday(true, Bank::contenders, Transfers::plain);
    }

    @Override
    public int mostWarmUps(boolean first) {
        return first ? 25 : 8;
    }

    @Override
    public void install(Testbed database) {
        if (writes) {
            Transfers.install(database);
        } else {
            Sales.install(database);
        }
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> all = new LinkedHashMap<>(others.apply(clients));
        all.put(Names.JDBC, Jdbc.operation(clients.jdbc, plainJdbc));
        return all;
    }

    @Override
    public void reset(Testbed database) {
        if (writes) {
            Transfers.reset(database);
        }
    }

    @Override
    public void check(Testbed database, int operations) {
        if (writes) {
            Transfers.check(database, operations);
        }
    }
}
