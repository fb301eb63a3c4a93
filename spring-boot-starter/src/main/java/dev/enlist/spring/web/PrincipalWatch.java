package dev.enlist.spring.web;

import java.security.Principal;
import java.util.function.Consumer;
import org.springframework.http.server.reactive.ServerHttpRequest;
import org.springframework.http.server.reactive.ServerHttpResponse;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.ServerWebExchangeDecorator;
import reactor.core.publisher.Mono;

/** Builds a copy of an exchange, and tells the listener if that copy, or a copy of it, is given a principal. */
record PrincipalWatch(ServerWebExchange.Builder builder, Runnable listener) implements ServerWebExchange.Builder {

    @Override
    public ServerWebExchange.Builder request(Consumer<ServerHttpRequest.Builder> change) {
        return new PrincipalWatch(builder.request(change), listener);
    }

    @Override
    public ServerWebExchange.Builder request(ServerHttpRequest request) {
        return new PrincipalWatch(builder.request(request), listener);
    }

    @Override
    public ServerWebExchange.Builder response(ServerHttpResponse response) {
        return new PrincipalWatch(builder.response(response), listener);
    }

    @Override
    public ServerWebExchange.Builder principal(Mono<Principal> principal) {
        listener.run();
        return new PrincipalWatch(builder.principal(principal), listener);
    }

    @Override
    public ServerWebExchange build() {
        return new ServerWebExchangeDecorator(builder.build()) {
            @Override
            public Builder mutate() {
                return new PrincipalWatch(super.mutate(), listener);
            }
        };
    }
}
