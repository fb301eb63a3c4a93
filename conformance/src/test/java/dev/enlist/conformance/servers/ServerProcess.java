package dev.enlist.conformance.servers;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.BindException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.Assumptions;
import org.opentest4j.TestAbortedException;

/** A server installed on this machine, run on a loopback port from a temporary directory. */
final class ServerProcess implements AutoCloseable {

    static final String HOST = "127.0.0.1";
    static final boolean AS_ROOT = "root".equals(System.getProperty("user.name"));

    private static final long LIMIT_SECONDS = 90;

    final Path directory;
    final int port;
    private final Thread atExit = new Thread(this::delete);
    private volatile Process process;

    ServerProcess(String name) {
        try {
            port = freePort();
            directory = Files.createTempDirectory("enlist-" + name);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        Runtime.getRuntime().addShutdownHook(atExit);
    }

    /** Below the range that the system hands out, where another JVM's relay could take it before the server binds. */
    private static int freePort() throws IOException {
        for (int attempt = 1; ; attempt++) {
            int port = ThreadLocalRandom.current().nextInt(10_000, 15_000);
            try (ServerSocket free = new ServerSocket(port, 1, InetAddress.getByName(HOST))) {
                return free.getLocalPort();
            } catch (BindException taken) {
                if (attempt == 100) {
                    throw taken;
                }
            }
        }
    }

    /**
     * Returns the program's path. Without it the test is skipped, or fails if ENLIST_REQUIRE_SERVERS is true. If
     * ENLIST_HIDE_SERVERS is true, no program is found, as on a machine that has none.
     */
    static String find(String program, String debianPackage) {
        try {
            return find(program, debianPackage, Boolean.parseBoolean(System.getenv("ENLIST_REQUIRE_SERVERS")));
        } catch (TestAbortedException skipped) {
            // Maven's console counts skipped tests but does not say why.
            System.err.println("Skipping a test: " + skipped.getMessage());
            throw skipped;
        }
    }

    static String find(String program, String debianPackage, boolean required) {
        String path = System.getenv().getOrDefault("PATH", "") + File.pathSeparator + "/usr/sbin";
        boolean hidden = Boolean.parseBoolean(System.getenv("ENLIST_HIDE_SERVERS"));
        for (String directory : path.split(File.pathSeparator)) {
            Path candidate = Path.of(directory, program);
            if (!hidden && Files.isExecutable(candidate)) {
                return candidate.toString();
            }
        }
        String reason = program + " is not installed (Debian package " + debianPackage + ")";
        if (required) {
            throw new AssertionError(reason + ", and ENLIST_REQUIRE_SERVERS is true");
        }
        return Assumptions.abort(reason);
    }

    Path write(String name, String content) {
        try {
            return Files.writeString(directory.resolve(name), content);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Runs a command to its end. */
    void run(List<String> command) {
        launch(command);
        await(command, () -> !process.isAlive());
        if (process.exitValue() != 0) {
            throw failure(command);
        }
    }

    /** Starts the server, and returns once its log has this text. */
    void start(List<String> command, String readyText) {
        launch(command);
        await(command, () -> !process.isAlive() || log().contains(readyText));
        if (!process.isAlive()) {
            throw failure(command);
        }
    }

    private void launch(List<String> command) {
        try {
            process = new ProcessBuilder(command)
                    .redirectErrorStream(true)
                    .redirectOutput(directory.resolve("log").toFile())
                    .start();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private void await(List<String> command, BooleanSupplier condition) {
        long start = System.nanoTime();
        while (!condition.getAsBoolean()) {
            if (System.nanoTime() - start > TimeUnit.SECONDS.toNanos(LIMIT_SECONDS)) {
                throw failure(command);
            }
            exitsWithin(10, TimeUnit.MILLISECONDS);
        }
    }

    private boolean exitsWithin(long time, TimeUnit unit) {
        try {
            return process.waitFor(time, unit);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new IllegalStateException(e);
        }
    }

    private IllegalStateException failure(List<String> command) {
        IllegalStateException failure = new IllegalStateException(command + " failed. Its log:\n" + log());
        close();
        return failure;
    }

    private String log() {
        try {
            return new String(Files.readAllBytes(directory.resolve("log")), StandardCharsets.UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void close() {
        Runtime.getRuntime().removeShutdownHook(atExit);
        delete();
    }

    private synchronized void delete() {
        if (process != null) {
            // The data is thrown away, so a clean shutdown would only cost time.
            process.destroyForcibly();
            exitsWithin(LIMIT_SECONDS, TimeUnit.SECONDS);
        }
        if (Files.exists(directory)) {
            try (Stream<Path> files = Files.walk(directory)) {
                for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
                    Files.delete(file);
                }
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }
}
