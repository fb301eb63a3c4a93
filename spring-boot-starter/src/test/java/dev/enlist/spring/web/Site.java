package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.test.BlockingCheck;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.TestDatabase;
import io.r2dbc.pool.ConnectionPool;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.support.GenericApplicationContext;
import org.springframework.http.client.ReactorResourceFactory;

/** A Spring Boot application on loopback, with a schema of its own behind the relay, and a client for it. */
final class Site implements AutoCloseable {

    static final Duration PATIENCE = Duration.ofSeconds(60);

    private static final HttpClient CLIENT = HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .proxy(HttpClient.Builder.NO_PROXY)
            .build();

    final TestDatabase db;
    final ConnectionPool pool;
    final ConfigurableApplicationContext context;

    private final int port;

    Site(Class<?> application, String... properties) {
        BlockingCheck.install();
        db = PostgresServer.shared().newDatabase();
        try {
            db.execute(
                    "create table item (id int primary key, amount int constraint amount_positive check (amount > 0),"
                            + " size int check (size > 0), parent int references item,"
                            + " later int constraint later_exists references item deferrable initially deferred)",
                    "create function fail(code text) returns int language plpgsql as"
                            + " $$ begin raise 'secret' using errcode = code; end $$");
            pool = db.relayedPool(2);
            context = new SpringApplicationBuilder(application)
                    .initializers((GenericApplicationContext beans) -> {
                        beans.registerBean("connectionFactory", ConnectionPool.class, () -> pool);
                        beans.registerBean(ReactorResourceFactory.class, Site::ownEventLoops);
                    })
                    .properties("server.address=127.0.0.1", "server.port=0", "server.shutdown=immediate")
                    .properties("spring.main.banner-mode=off", "spring.data.r2dbc.repositories.enabled=false")
                    .properties("logging.level.dev.enlist.spring.web=off")
                    .properties(properties)
                    .registerShutdownHook(false)
                    .run();
        } catch (RuntimeException failure) {
            db.close();
            throw failure;
        }
        port = context.getEnvironment().getRequiredProperty("local.server.port", Integer.class);
    }

    /** An application that stops takes the JVM's shared event loops with it, and so would stop every other site. */
    private static ReactorResourceFactory ownEventLoops() {
        ReactorResourceFactory resources = new ReactorResourceFactory();
        resources.setUseGlobalResources(false);
        resources.setShutdownQuietPeriod(Duration.ZERO);
        return resources;
    }

    HttpRequest.Builder request(String path) {
        return HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + path))
                .timeout(PATIENCE);
    }

    HttpResponse<String> get(String path) {
        return send(request(path));
    }

    HttpResponse<String> post(String path) {
        return post(path, "text/plain", "");
    }

    HttpResponse<String> post(String path, String type, String body) {
        return send(request(path).header("Content-Type", type).POST(HttpRequest.BodyPublishers.ofString(body)));
    }

    HttpResponse<String> send(HttpRequest.Builder request) {
        return sendLater(request, HttpResponse.BodyHandlers.ofString()).join();
    }

    <T> CompletableFuture<HttpResponse<T>> sendLater(HttpRequest.Builder request, HttpResponse.BodyHandler<T> body) {
        return CLIENT.sendAsync(request.build(), body).orTimeout(PATIENCE.toSeconds(), TimeUnit.SECONDS);
    }

    /** Sends a POST's head and the given start of its body, on a connection that the server closes afterwards. */
    Socket begin(String path, String header, String body) throws IOException {
        Socket socket = new Socket(InetAddress.getLoopbackAddress(), port);
        socket.setSoTimeout((int) PATIENCE.toMillis());
        write(
                socket,
                "POST " + path + " HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n" + header + "\r\n\r\n" + body);
        return socket;
    }

    Socket begin(String path) throws IOException {
        return begin(path, "Content-Length: 0", "");
    }

    static void write(Socket socket, String text) throws IOException {
        socket.getOutputStream().write(text.getBytes(StandardCharsets.UTF_8));
    }

    static String readAll(Socket socket) throws IOException {
        return new String(socket.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    }

    static String readUntil(Socket socket, String text) throws IOException {
        StringBuilder read = new StringBuilder();
        while (read.indexOf(text) < 0) {
            int next = socket.getInputStream().read();
            assertThat(next).as("more after %s", read).isNotNegative();
            read.append((char) next);
        }
        return read.toString();
    }

    List<Integer> items() {
        return db.queryList("select id from item order by id", Integer.class);
    }

    void check() {
        db.relay().resume();
        db.assertClean(PATIENCE);
        BlockingCheck.assertNoneSeen();
    }

    @Override
    public void close() {
        try (db) {
            context.close();
        }
    }
}
