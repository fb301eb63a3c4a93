package dev.enlist.examples.orders;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Wrapped;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.web.server.autoconfigure.ServerProperties;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.web.reactive.function.client.WebClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

@ExtendWith(PostgresExtension.class)
class OrderServiceTest {

    private static final int ORDERS = 2_000;
    private static final int STOCK = 1_500;
    private static final List<String> SKUS = List.of("kettle", "mug", "teapot");
    private static final Duration PATIENCE = Duration.ofMinutes(2);

    private ConfigurableApplicationContext service;
    private int port;

    @BeforeEach
    void start(TestDatabase db) {
        service = OrderService.start(db.asOrdinaryRole().r2dbcUrl(), "--server.port=0", "--server.shutdown=immediate");
        port = service.getEnvironment().getRequiredProperty("local.server.port", Integer.class);
    }

    @AfterEach
    void stop(TestDatabase db) {
        try {
            awaitClean(db);
        } finally {
            service.close();
        }
    }

    private void awaitClean(TestDatabase db) {
        Object factory = service.getBean(ConnectionFactory.class);
        while (!(factory instanceof ConnectionPool)) {
            factory = ((Wrapped<?>) factory).unwrap();
        }
        db.track((ConnectionPool) factory);
        db.assertClean(PATIENCE);
    }

    @Test
    void listensOnLoopbackOnly() {
        assertThat(service.getBean(ServerProperties.class).getAddress()).matches(InetAddress::isLoopbackAddress);
    }

    /** Spelled out here as well as in the page, so that changing the page along with a route does not pass. */
    @Test
    void theReleasedRoutesAnswer() throws IOException {
        assertThat(order("A1")).as("POST /orders").isEqualTo(201);
        for (String path : List.of("/orders/A1", "/stock", "/audit", "/notifications", "/export")) {
            String request = "GET " + path + " HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";
            assertThat(send(request.getBytes(StandardCharsets.UTF_8)))
                    .as("GET %s", path)
                    .isEqualTo(200);
        }
    }

    @Test
    void aRepeatedOrderMakesOneOrderAndOneReceiptForEachTenant(TestDatabase db) {
        WebClient web = WebClient.create("http://127.0.0.1:" + port);
        Function<String, Mono<Integer>> place = tenant -> web.post()
                .uri("/orders")
                .header("X-Tenant", tenant)
                .header("Idempotency-Key", "same")
                .bodyValue(new Order("A1", tenant, List.of(new Order.Item("mug", 1))))
                .exchangeToMono(response -> response.bodyToMono(String.class)
                        .doOnNext(body -> assertThat(body).containsAnyOf(tenant, "request-in-progress"))
                        .thenReturn(response.statusCode().value()));
        // Jackson fills its caches under a lock, on which cold event loops would wait for each other.
        assertThat(place.apply("acme").block(PATIENCE)).isEqualTo(201);
        db.await("the first receipt", () -> db.queryLong("select count(*) from enlist_outbox") == 0);

        List<String> tenants = List.of("acme", "bolt");
        assertThat(Flux.fromIterable(tenants)
                        .repeat(9)
                        .flatMap(place)
                        .collectList()
                        .block(PATIENCE))
                .isSubsetOf(201, 409);

        db.await("the receipts", () -> db.queryLong("select count(*) from enlist_outbox") == 0);
        for (String table : List.of("orders", "receipt")) {
            assertThat(db.queryList("select tenant || ' ' || customer from " + table, String.class))
                    .containsExactlyInAnyOrder("acme acme", "bolt bolt");
        }
        assertThat(db.queryLong("select stock from product where sku = 'mug'")).isEqualTo(18);
        for (String tenant : tenants) {
            assertThat(place.apply(tenant).block(PATIENCE)).isEqualTo(201);
            assertThat(web.get()
                            .uri("/receipts/A1")
                            .header("X-Tenant", tenant)
                            .retrieve()
                            .bodyToMono(String.class)
                            .block(PATIENCE))
                    .isEqualTo("[{\"reference\":\"A1\",\"customer\":\"" + tenant + "\"}]");
        }
    }

    @Test
    void tenantsAreApart(TestDatabase db) {
        db.execute("update product set stock = 1000");
        WebClient web = WebClient.create("http://127.0.0.1:" + port);
        List<String> tenants = List.of("acme", "bolt", "cogs");
        Function<String, Mono<?>> place = tenant -> web.post()
                .uri("/orders")
                .header("X-Tenant", tenant)
                .bodyValue(new Order("same-" + tenant.length(), tenant, List.of(new Order.Item("mug", 1))))
                .retrieve()
                .toBodilessEntity();
        // Jackson fills its caches under a lock, on which cold event loops would wait for each other.
        place.apply("first").block(PATIENCE);
        Flux.fromIterable(tenants).flatMap(place::apply).blockLast(PATIENCE);

        for (String tenant : tenants) {
            Function<String, String> get = path -> web.get()
                    .uri(path)
                    .header("X-Tenant", tenant)
                    .exchangeToMono(response -> response.bodyToMono(String.class))
                    .block(PATIENCE);
            assertThat(get.apply("/orders/same-4")).contains("\"customer\":\"" + tenant + "\"");
            assertThat(get.apply("/orders/same-5")).contains("There is no such order.");
            assertThat(get.apply("/export").lines()).singleElement().asString().contains(tenant);
            assertThat(get.apply("/audit")).isEqualTo("[\"same-4\"]");
            assertThat(get.apply("/notifications")).isEqualTo("[\"Order same-4 is confirmed\"]");
        }
        assertThat(db.queryList("select tenant from orders where tenant = customer", String.class))
                .containsExactlyInAnyOrder("first", "acme", "bolt", "cogs");
    }

    @Test
    void everyCurlLineOfThePageGivesItsAnswer() throws Exception {
        assumeTrue(
                Files.isExecutable(Path.of("/bin/sh"))
                        && shell("command -v curl").contains("curl"),
                "needs sh and curl");
        Matcher lines = Pattern.compile("^\\$ (.*)\n((?:(?!\\$ |```).*\n)*)", Pattern.MULTILINE)
                .matcher(Files.readString(Path.of("orders.md")));
        int count = 0;
        for (; lines.find(); count++) {
            assertThat(shell(lines.group(1).replace("127.0.0.1:8080", "127.0.0.1:" + port)))
                    .as(lines.group(1))
                    .isEqualTo(lines.group(2));
        }
        assertThat(count).isGreaterThan(10);
    }

    private static String shell(String line) throws IOException {
        ProcessBuilder shell = new ProcessBuilder("/bin/sh", "-c", line).redirectErrorStream(true);
        shell.environment().put("no_proxy", "127.0.0.1");
        return new String(shell.start().getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    }

    @Test
    @Tag("slow")
    @Timeout(value = 10, unit = TimeUnit.MINUTES)
    void concurrentConflictingOrdersWithDisconnectsStayConsistent(TestDatabase db) throws Exception {
        // Jackson fills its caches under a lock, on which cold event loops would wait for each other.
        db.execute("update product set stock = 0");
        assertThat(order("cold")).isEqualTo(409);
        // Demand exceeds this, so orders are refused as well.
        db.execute("update product set stock = " + STOCK);
        assertThat(order("warm")).isEqualTo(201);

        Map<String, Integer> statuses = orderAllAtOnce(new Random(7));

        awaitClean(db);
        List<String> stored = db.queryList("select reference from orders", String.class);
        assertThat(statuses.values()).contains(201).isSubsetOf(201, 409, 503);
        Set<String> placed = new HashSet<>(stored);
        statuses.forEach((reference, status) -> assertThat(placed.contains(reference))
                .as("%s, answered %d", reference, status)
                .isEqualTo(status == 201));
        assertThat(db.queryList(
                        "select stock + (select sum(quantity) from order_item i where i.sku = p.sku) from product p",
                        Long.class))
                .containsOnly((long) STOCK);
        assertThat(db.queryList(
                        "select count(sku) from orders left join order_item using (reference) group by reference",
                        Long.class))
                .containsOnly(2L);
        assertThat(db.queryList("select reference from audit", String.class))
                .doesNotHaveDuplicates()
                .containsAll(placed);
        db.await("the last receipt", () -> db.queryLong("select count(*) from enlist_outbox") == 0);
        assertThat(db.queryList("select reference from receipt", String.class))
                .containsExactlyInAnyOrderElementsOf(stored);
        Notifications notifications = service.getBean(Notifications.class);
        db.await("the last notification", () -> notifications.latest("shop").size() >= stored.size());
        assertThat(notifications.latest("shop").stream()
                        .map(text -> text.split(" ")[1])
                        .sorted()
                        .toList())
                .isEqualTo(stored.stream().sorted().toList());
    }

    /** Each order has a connection of its own. Returns the statuses of those whose client stayed. */
    private Map<String, Integer> orderAllAtOnce(Random random) throws Exception {
        List<Socket> all = new ArrayList<>();
        Map<String, Socket> staying = new LinkedHashMap<>();
        ScheduledExecutorService leaving = Executors.newSingleThreadScheduledExecutor();
        try {
            for (int i = 0; i < ORDERS; i++) {
                all.add(new Socket(InetAddress.getLoopbackAddress(), port));
            }
            for (int i = 0; i < ORDERS; i++) {
                Socket socket = all.get(i);
                socket.getOutputStream().write(request("R" + i, random));
                if (random.nextInt(4) == 0) {
                    // From 1 ms to 8 s, so that every stage of a request is hit on a fast machine and on a slow one.
                    long millis = (long) Math.pow(2, random.nextDouble() * 13);
                    leaving.schedule(
                            () -> {
                                socket.close();
                                return null;
                            },
                            millis,
                            TimeUnit.MILLISECONDS);
                } else {
                    staying.put("R" + i, socket);
                }
            }
            Map<String, Integer> statuses = new LinkedHashMap<>();
            for (Map.Entry<String, Socket> client : staying.entrySet()) {
                statuses.put(client.getKey(), status(client.getValue()));
            }
            return statuses;
        } finally {
            leaving.shutdownNow();
            for (Socket socket : all) {
                socket.close();
            }
        }
    }

    private int order(String reference) throws IOException {
        return send(request(reference, new Random(1)));
    }

    private int send(byte[] request) throws IOException {
        try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
            socket.getOutputStream().write(request);
            return status(socket);
        }
    }

    private static int status(Socket socket) throws IOException {
        socket.setSoTimeout((int) PATIENCE.toMillis());
        String response = new String(socket.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        return Integer.parseInt(response.split(" ", 3)[1]);
    }

    /** Two of the three products, in any order, so that orders both deadlock and fail to serialize. */
    private static byte[] request(String reference, Random random) {
        int first = random.nextInt(3);
        int second = (first + 1 + random.nextInt(2)) % 3;
        String json = """
                {"reference":"%s","customer":"Ada","items":[{"sku":"%s","quantity":%d},{"sku":"%s","quantity":%d}]}""".formatted(
                        reference, SKUS.get(first), 1 + random.nextInt(3), SKUS.get(second), 1 + random.nextInt(3));
        return ("POST /orders HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Type: application/json\r\n"
                        + "Content-Length: " + json.length() + "\r\n\r\n" + json)
                .getBytes(StandardCharsets.UTF_8);
    }
}
