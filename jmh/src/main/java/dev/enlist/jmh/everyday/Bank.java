package dev.enlist.jmh.everyday;

import dev.enlist.jmh.harness.BootPart;
import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.OnFirstUse;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.jmh.workloads.Names;
import dev.enlist.sql.Database;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.ApplicationContext;
import org.springframework.transaction.annotation.Transactional;
import reactor.core.publisher.Mono;

/** A Spring Boot application with the starter, whose one method is the README's transfer. */
@EnableAutoConfiguration
class Bank {

    private final Database db;

    Bank(Database db) {
        this.db = db;
    }

    @Transactional
    public Mono<List<Transfers.Account>> transfer(int sequence) {
        return Transfers.statements(db, sequence);
    }

    static Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> both = new LinkedHashMap<>();
        both.put(Names.STARTER_METRICS, started(clients, BootPart.R2DBC, BootPart.STARTER, BootPart.METRICS));
        both.put(Names.STARTER, started(clients, BootPart.R2DBC, BootPart.STARTER));
        return both;
    }

    private static Operation started(Clients clients, BootPart... parts) {
        return new OnFirstUse(() -> {
            ApplicationContext application = clients.boot(Bank.class, parts);
            application.getBean(Database.class).sql("select 1").update().block();
            boolean timed = application.getBeanProvider(MeterRegistry.class).stream()
                    .anyMatch(registry -> registry.find("enlist.statement").meter() != null);
            Workload.expectEqual(
                    List.of(parts).contains(BootPart.METRICS) ? "metrics on" : "metrics off",
                    timed ? "metrics on" : "metrics off");
            return application.getBean(Bank.class)::transfer;
        });
    }
}
