package dev.enlist.test;

import io.zonky.test.db.postgres.embedded.EmbeddedPostgres;
import io.zonky.test.db.postgres.util.LinuxUtils;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.ProcessBuilder.Redirect;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The files and the process of one embedded PostgreSQL. */
final class Cluster {

    private static final String LIBRARY_LOCK = "epg-lock";
    private static final Pattern REFUSED_TO_START = Pattern.compile("FATAL: +(?! |the database system is)");

    private final Path home = Files.createTempDirectory("enlist-postgres");
    private final Path data = home.resolve("data");
    private final Path log = home.resolve("server.log");
    private final int port = Host.freePort();
    private final Thread atExit = new Thread(this::delete, "enlist-postgres-exit");
    private final Map<String, String> settings;
    private final @Nullable String password;
    private final @Nullable Path certificate;
    private @Nullable EmbeddedPostgres running;
    private boolean deleted;

    private Cluster(Map<String, String> settings, @Nullable String password, boolean tls) throws IOException {
        this.settings = new LinkedHashMap<>(settings);
        this.settings.put("listen_addresses", Address.LOOPBACK);
        this.settings.put("unix_socket_directories", "");
        this.password = password;
        this.certificate = tls ? data.resolve("server.crt") : null;
        Runtime.getRuntime().addShutdownHook(atExit);
    }

    static Cluster create(Map<String, String> settings, @Nullable String password, boolean tls) {
        return setUp(settings, password, tls, Cluster::initialize);
    }

    /** Stops this server for as long as it takes to copy its files. */
    synchronized Cluster standby() {
        return setUp(settings, password, certificate != null, standby -> {
            stop();
            try {
                Host.copy(data, standby.data);
            } finally {
                start();
            }
            String login = password == null
                    ? ""
                    : " password='" + password.replace("\\", "\\\\").replace("'", "\\'") + "'";
            String primary = "host=" + Address.LOOPBACK + " port=" + port + " user=postgres" + login;
            standby.configure(Map.of("primary_conninfo", primary, "wal_retrieve_retry_interval", "100ms"));
            Files.writeString(standby.data.resolve("standby.signal"), "");
            standby.start();
        });
    }

    private static Cluster setUp(Map<String, String> settings, @Nullable String password, boolean tls, Step step) {
        try {
            Cluster cluster = new Cluster(settings, password, tls);
            try {
                step.apply(cluster);
                return cluster;
            } catch (IOException | RuntimeException e) {
                cluster.close();
                throw e;
            }
        } catch (IOException e) {
            throw new UncheckedIOException("Could not set up PostgreSQL's files", e);
        }
    }

    private void initialize() throws IOException {
        start();
        if (password == null && certificate == null) {
            return;
        }
        if (password != null) {
            try (Session session = new Session(plainUrl(), "enlist_setup")) {
                session.execute("alter role postgres password " + Session.literal(password));
            }
        }
        stop();
        if (certificate != null) {
            Certificate.writeTo(data);
            configure(Map.of("ssl", "on"));
        }
        String type = certificate == null ? "host" : "hostssl";
        String rule = " all 127.0.0.1/32 " + (password == null ? "trust" : "scram-sha-256") + "\n";
        Files.writeString(data.resolve("pg_hba.conf"), type + " all" + rule + type + " replication" + rule);
        start();
    }

    private void configure(Map<String, String> values) {
        StringBuilder lines = new StringBuilder();
        values.forEach((name, value) -> lines.append(name)
                .append(" = '")
                .append(value.replace("\\", "\\\\").replace("'", "''"))
                .append("'\n"));
        try {
            Files.writeString(data.resolve("postgresql.conf"), lines, StandardOpenOption.APPEND);
        } catch (IOException e) {
            throw new UncheckedIOException("Could not write PostgreSQL's settings", e);
        }
    }

    Address address() {
        return new Address(plainUrl()
                + (certificate == null ? "" : "?sslMode=verify-full&sslRootCert=" + Address.encode(certificate)));
    }

    private String plainUrl() {
        String login = password == null ? "postgres" : "postgres:" + Address.encode(password);
        return "r2dbc:postgresql://" + login + "@" + Address.LOOPBACK + ":" + port + "/postgres";
    }

    synchronized boolean isRunning() {
        return running != null;
    }

    synchronized void start() {
        if (deleted) {
            throw new IllegalStateException("This server has been closed and its data deleted. Start a new one.");
        }
        if (running != null) {
            return;
        }
        EmbeddedPostgres.Builder builder = EmbeddedPostgres.builder()
                .setDataDirectory(data)
                .setCleanDataDirectory(false)
                .setRegisterShutdownHook(false)
                .setPort(port)
                .setPGStartupWait(Duration.ofSeconds(90))
                .setLocaleConfig("lc-messages", "C")
                .setOutputRedirector(Redirect.appendTo(log.toFile()))
                .setErrorRedirector(Redirect.appendTo(log.toFile()));
        // The command line passes through a shell, so it carries only what the library would otherwise override there.
        for (String name : List.of("fsync", "max_connections", "synchronous_commit", "timezone")) {
            builder.setServerConfig(name, '"' + settings.get(name) + '"');
        }
        builder.setDataDirectoryCustomizer(directory -> configure(settings));
        if (password != null) {
            builder.setConnectConfig("password", password);
        }
        boolean first = !Files.exists(data);
        FutureTask<EmbeddedPostgres> starting = new FutureTask<>(builder::start);
        new Thread(starting, "enlist-postgres-start").start();
        // The library goes on waiting for a server that has refused a setting and exited.
        while (first && !starting.isDone()) {
            if (REFUSED_TO_START.matcher(log()).find()) {
                starting.cancel(true);
                throw new IllegalStateException("PostgreSQL refused to start. Its log ends:\n" + log());
            }
            Await.pause();
        }
        try {
            running = starting.get();
        } catch (ExecutionException e) {
            throw new IllegalStateException(
                    "Embedded PostgreSQL did not start. Where it cannot run, set " + Address.VARIABLE
                            + " to use another server. Its log ends:\n" + log(),
                    e.getCause());
        } catch (InterruptedException e) {
            throw Await.interrupted(e);
        }
    }

    synchronized void stop() {
        if (running == null) {
            return;
        }
        try {
            running.close();
        } catch (IOException e) {
            throw new UncheckedIOException("Could not stop PostgreSQL", e);
        }
        awaitExit();
    }

    synchronized void kill() {
        if (running == null) {
            return;
        }
        List<String> command = new ArrayList<>();
        if (LinuxUtils.isUnshareAvailable()) {
            // pg_ctl refuses to run as root. The library starts the server in the same way.
            command.addAll(List.of("unshare", "-U"));
        }
        try {
            // The server records its own command line, which starts with its path.
            String options = Files.readString(data.resolve("postmaster.opts"));
            Path program = Path.of(options.substring(0, options.indexOf(" \"")));
            command.add(program.resolveSibling("pg_ctl").toString());
            command.addAll(List.of("stop", "-D", data.toString(), "-m", "immediate", "-w"));
            Host.run(command);
            // Closing the library's handle would log an error, as the server is gone. Free its lock instead.
            Files.deleteIfExists(data.resolve(LIBRARY_LOCK));
        } catch (IOException e) {
            throw new UncheckedIOException("Could not kill PostgreSQL", e);
        }
        awaitExit();
    }

    private void awaitExit() {
        running = null;
        // The library gives up waiting after five seconds.
        Await.until("PostgreSQL to exit", () -> !Files.exists(data.resolve("postmaster.pid")));
    }

    void close() {
        try {
            Runtime.getRuntime().removeShutdownHook(atExit);
        } catch (IllegalStateException exiting) {
            // The JVM is exiting, so the hook is already at work.
            return;
        }
        delete();
    }

    private synchronized void delete() {
        if (deleted) {
            return;
        }
        deleted = true;
        stop();
        try {
            Host.delete(home);
        } catch (IOException e) {
            throw new UncheckedIOException("Could not delete " + home, e);
        }
    }

    private String log() {
        try {
            String text = Files.exists(log) ? new String(Files.readAllBytes(log), StandardCharsets.UTF_8) : "";
            return text.substring(Math.max(0, text.length() - 2000));
        } catch (IOException e) {
            return "(unreadable: " + e + ")";
        }
    }

    private interface Step {
        void apply(Cluster cluster) throws IOException;
    }
}
