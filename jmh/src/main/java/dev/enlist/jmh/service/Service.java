package dev.enlist.jmh.service;

import dev.enlist.jmh.harness.BootPart;
import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.OnFirstUse;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.jmh.workloads.Names;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import org.apache.tomcat.util.threads.VirtualThreadExecutor;
import org.springframework.boot.tomcat.TomcatWebServer;
import org.springframework.boot.web.server.context.WebServerApplicationContext;
import org.springframework.context.ApplicationContext;
import tools.jackson.databind.json.JsonMapper;

/**
 * Requests over real HTTP to each form of the service. The client shares the service's JVM.
 *
 * @param requests are sent in turn
 */
public record Service(List<Request> requests) implements Workload {

    public static final int CALLERS = 256;

    /** Older JDKs have no virtual threads, or pin them to their carriers in {@code synchronized} code. */
    private static final int LEAST_JDK = 25;

    @Override
    public Optional<String> obstacle() {
        int jdk = Runtime.version().feature();
        return jdk >= LEAST_JDK
                ? Optional.empty()
                : Optional.of("The service needs the virtual threads of JDK " + LEAST_JDK + ", and this is JDK " + jdk
                        + ". Run JAVA_HOME=<a JDK " + LEAST_JDK + "> mvn -q -Pbench.");
    }

    @Override
    public int mostWarmUps(boolean first) {
        return first ? 25 : 3;
    }

    @Override
    public void install(Testbed database) {
        ShopTables.install(database);
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(
                Names.ENLIST,
                served(clients, EnlistShop.class, BootPart.WEBFLUX, BootPart.R2DBC, BootPart.STARTER, BootPart.OUTBOX));
        all.put(Names.JDBC, served(clients, JdbcShop.class, BootPart.MVC, BootPart.JDBC));
        all.put(Names.JDBC_TUNED, served(clients, TunedJdbcShop.class, BootPart.MVC, BootPart.JDBC));
        all.put(Names.SPRING, served(clients, SpringShop.class, BootPart.WEBFLUX, BootPart.R2DBC));
        return all;
    }

    private Operation served(Clients clients, Class<?> shop, BootPart... parts) {
        return new OnFirstUse(() -> {
            ApplicationContext application = clients.boot(shop, parts);
            checkServer(application, List.of(parts).contains(BootPart.MVC));
            // Jackson builds a deserializer under a lock, for which the first requests would wait on their event loops.
            application.getBean(JsonMapper.class).readerFor(Shop.NewOrder.class);
            Caller caller = new Caller(clients.clientOf(application, CALLERS));
            caller.checkIsolation();
            return n -> caller.send(request(n), n);
        });
    }

    /** Spring Boot prefers Tomcat even for WebFlux, and falls back to platform threads without a word. */
    private void checkServer(ApplicationContext application, boolean blocking) {
        var server = ((WebServerApplicationContext) application).getWebServer();
        if (blocking != (server instanceof TomcatWebServer)) {
            throw new IllegalStateException("The service runs on the wrong server: " + server);
        }
        if (server instanceof TomcatWebServer tomcat
                && obstacle().isEmpty()
                && !(tomcat.getTomcat().getConnector().getProtocolHandler().getExecutor()
                        instanceof VirtualThreadExecutor)) {
            throw new IllegalStateException("Tomcat is not on virtual threads. Set spring.threads.virtual.enabled.");
        }
    }

    private Request request(int sequence) {
        return requests.get(sequence % requests.size());
    }

    @Override
    public void reset(Testbed database) {
        if (requests.contains(Request.PLACE)) {
            ShopTables.removePlaced(database);
        }
    }

    @Override
    public void check(Testbed database, int operations) {
        ShopTables.checkPlaced(
                database,
                IntStream.range(0, operations)
                        .filter(n -> request(n) == Request.PLACE)
                        .count());
    }
}
