package dev.enlist.conformance.servers;

import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;

/**
 * Does to prepared statements what PgBouncer does with {@code max_prepared_statements}: a server connection keeps one for
 * each text and parameter types, whatever names the client gives it and whether or not the client closes it.
 */
final class MergingPooler implements AutoCloseable {

    private final ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());

    private interface Work {
        void run() throws IOException;
    }

    MergingPooler(String host, int port) throws IOException {
        start(() -> {
            while (true) {
                Socket client = listener.accept();
                Socket server = new Socket(host, port);
                client.setTcpNoDelay(true);
                server.setTcpNoDelay(true);
                start(() -> {
                    try (client) {
                        server.getInputStream().transferTo(client.getOutputStream());
                    }
                });
                start(() -> {
                    try (server) {
                        new Requests().pass(client, server);
                    }
                });
            }
        });
    }

    private static void start(Work work) {
        Thread thread = new Thread(() -> {
            try {
                work.run();
            } catch (IOException closed) {
                // One side has gone.
            }
        });
        thread.setDaemon(true);
        thread.start();
    }

    int port() {
        return listener.getLocalPort();
    }

    @Override
    public void close() throws IOException {
        listener.close();
    }

    /** One connection's. A message's body is held as one character for each byte. */
    private static final class Requests {
        private final Map<String, String> byText = new HashMap<>();
        private final Map<String, String> byName = new HashMap<>();
        private int skipped;

        void pass(Socket client, Socket server) throws IOException {
            DataInputStream in = new DataInputStream(client.getInputStream());
            // The startup message has no type.
            for (int type = 0; type >= 0; type = in.read()) {
                String body = rewrite(type, new String(in.readNBytes(in.readInt() - 4), StandardCharsets.ISO_8859_1));
                ByteArrayOutputStream message = new ByteArrayOutputStream();
                DataOutputStream out = new DataOutputStream(message);
                if (type > 0) {
                    out.write(type);
                }
                out.writeInt(4 + body.length());
                out.writeBytes(body);
                message.writeTo(server.getOutputStream());
            }
        }

        private String rewrite(int type, String body) {
            return switch (type) {
                case 'P' -> parse(body.substring(0, body.indexOf(0)), body.substring(body.indexOf(0)));
                case 'B' -> rename(body, body.indexOf(0) + 1);
                case 'D' -> body.startsWith("S") ? rename(body, 1) : body;
                default -> body;
            };
        }

        /** In place of one that the server has, an empty statement brings the answer that the client expects. */
        private String parse(String name, String textAndTypes) {
            if (name.isEmpty()) {
                return textAndTypes;
            }
            String kept = byText.putIfAbsent(textAndTypes, "merged_" + byText.size());
            byName.put(name, byText.get(textAndTypes));
            return kept == null ? byText.get(textAndTypes) + textAndTypes : "skipped_" + ++skipped + "\0\0\0\0";
        }

        private String rename(String body, int start) {
            int end = body.indexOf(0, start);
            String name = body.substring(start, end);
            return body.substring(0, start) + byName.getOrDefault(name, name) + body.substring(end);
        }
    }
}
