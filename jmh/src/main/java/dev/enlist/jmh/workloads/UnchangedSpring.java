package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.BootPart;
import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.ApplicationContext;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.reactive.TransactionalOperator;
import reactor.core.publisher.Mono;

/**
 * The same code in two Spring Boot applications, of which one has the starter.
 *
 * @param tables gives the tables and their check
 */
public record UnchangedSpring(Workload tables, Function<ApplicationContext, Operation> code) implements Workload {

    @EnableAutoConfiguration
    static class Plain {}

    public static Workload tpcB() {
        return new UnchangedSpring(
                new TpcB(),
                beans -> inTransaction(beans, (client, n) -> TpcBReactive.spring(client, TpcB.Values.of(n))));
    }

    public static Workload reading(Reads reads) {
        return new UnchangedSpring(reads, beans -> reads.byHand(beans.getBean(DatabaseClient.class)));
    }

    public static Workload adding(int rows) {
        Inserts inserts = new Inserts(rows);
        List<Item> items = inserts.items();
        return new UnchangedSpring(
                inserts,
                beans -> inTransaction(beans, (client, n) -> client.inConnection(it -> Inserts.added(it, items))));
    }

    static Map<String, Operation> both(
            Clients clients, Class<?> application, Function<ApplicationContext, Operation> code) {
        Map<String, Operation> both = new LinkedHashMap<>();
        both.put(Names.STARTER, code.apply(clients.boot(application, BootPart.R2DBC, BootPart.STARTER)));
        both.put(Names.SPRING, code.apply(clients.boot(application, BootPart.R2DBC)));
        return both;
    }

    private static Operation inTransaction(
            ApplicationContext beans, BiFunction<DatabaseClient, Integer, Mono<?>> work) {
        DatabaseClient client = beans.getBean(DatabaseClient.class);
        TransactionalOperator transactions = beans.getBean(TransactionalOperator.class);
        return Operation.reactive(n -> transactions.transactional(work.apply(client, n)));
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        return both(clients, Plain.class, code);
    }

    @Override
    public void install(Testbed database) {
        tables.install(database);
    }

    @Override
    public void reset(Testbed database) {
        tables.reset(database);
    }

    @Override
    public void check(Testbed database, int operations) {
        tables.check(database, operations);
    }

    @Override
    public boolean resetsEachTime() {
        return tables.resetsEachTime();
    }
}
