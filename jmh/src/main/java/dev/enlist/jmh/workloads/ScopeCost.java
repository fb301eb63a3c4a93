package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import java.util.LinkedHashMap;
import java.util.Map;
import org.springframework.r2dbc.connection.R2dbcTransactionManager;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.r2dbc.core.binding.BindMarkersFactory;
import org.springframework.transaction.reactive.TransactionalOperator;

/** A transaction with one statement on a connection that does nothing, which leaves the library's own cost. */
public final class ScopeCost implements Workload {

    private static final String SQL = "update nothing set at = 1";

    private final IdleDriver driver = new IdleDriver();

    @Override
    public void install(Testbed database) {
        // It has no tables.
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Database db = Database.of(driver);
        TransactionScope scope = TransactionScope.required();
        DatabaseClient client = DatabaseClient.builder()
                .connectionFactory(driver)
                .bindMarkers(BindMarkersFactory.anonymous("?"))
                .build();
        TransactionalOperator operator = TransactionalOperator.create(new R2dbcTransactionManager(driver));
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(Names.ENLIST, Operation.reactive(n -> scope.run(db.sql(SQL).update())));
        all.put(
                Names.SPRING,
                Operation.reactive(
                        n -> operator.transactional(client.sql(SQL).fetch().rowsUpdated())));
        return all;
    }

    @Override
    public void reset(Testbed database) {
        driver.reset();
    }

    @Override
    public void check(Testbed database, int operations) {
        Workload.expect("the number of statements", operations, driver.statements());
        Workload.expect("the number of commits", operations, driver.commits());
    }
}
