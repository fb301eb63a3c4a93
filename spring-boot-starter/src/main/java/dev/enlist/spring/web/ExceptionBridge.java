package dev.enlist.spring.web;

import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.context.ApplicationContext;
import org.springframework.core.Ordered;
import org.springframework.web.reactive.DispatchExceptionHandler;
import org.springframework.web.reactive.HandlerAdapter;
import org.springframework.web.reactive.HandlerResult;
import org.springframework.web.reactive.HandlerResultHandler;
import org.springframework.web.server.ServerWebExchange;
import reactor.core.publisher.Mono;

/**
 * Stands before WebFlux's handler adapters, to join {@code @ExceptionHandler} methods and the filter both ways. The
 * attempt learns which exception they took, and they get the failures that arise in the filter, such as the commit's.
 * A request that no filter has taken passes through untouched.
 */
final class ExceptionBridge implements HandlerAdapter, Ordered, SmartInitializingSingleton {

    private final ApplicationContext context;

    private volatile List<HandlerAdapter> adapters = List.of();
    private volatile List<HandlerResultHandler> resultHandlers = List.of();

    ExceptionBridge(ApplicationContext context) {
        this.context = context;
    }

    @Override
    public void afterSingletonsInstantiated() {
        resultHandlers = context.getBeanProvider(HandlerResultHandler.class)
                .orderedStream()
                .toList();
        adapters = context.getBeanProvider(HandlerAdapter.class)
                .orderedStream()
                .filter(adapter -> !(adapter instanceof ExceptionBridge))
                .toList();
    }

    @Override
    public int getOrder() {
        return HIGHEST_PRECEDENCE;
    }

    @Override
    public boolean supports(Object handler) {
        return adapterFor(handler) != null;
    }

    @Override
    public Mono<HandlerResult> handle(ServerWebExchange exchange, Object handler) {
        HandlerAdapter adapter = Objects.requireNonNull(adapterFor(handler));
        Attempt attempt = Attempt.of(exchange);
        if (attempt == null) {
            return adapter.handle(exchange, handler);
        }
        attempt.exceptionHandlers(error -> render(exchange, advice(exchange, error)));
        return adapter.handle(exchange, handler).doOnError(attempt::raised).doOnNext(result -> {
            DispatchExceptionHandler own = result.getExceptionHandler();
            if (own != null) {
                attempt.exceptionHandlers(error -> render(exchange, own.handleError(exchange, error)));
                result.setExceptionHandler((same, error) -> {
                    attempt.raised(error);
                    return own.handleError(same, error);
                });
            }
        });
    }

    private @Nullable HandlerAdapter adapterFor(Object handler) {
        for (HandlerAdapter adapter : adapters) {
            if (adapter.supports(handler)) {
                return adapter;
            }
        }
        return null;
    }

    private Mono<HandlerResult> advice(ServerWebExchange exchange, Throwable error) {
        Mono<HandlerResult> result = Mono.error(error);
        for (HandlerAdapter adapter : adapters) {
            if (adapter instanceof DispatchExceptionHandler advice) {
                result = result.onErrorResume(unanswered -> advice.handleError(exchange, unanswered));
            }
        }
        return result;
    }

    private Mono<Void> render(ServerWebExchange exchange, Mono<HandlerResult> answer) {
        return answer.flatMap(result -> resultHandlers.stream()
                .filter(handler -> handler.supports(result))
                .findFirst()
                .orElseThrow(() -> new IllegalStateException("No HandlerResultHandler for " + result.getReturnType()))
                .handleResult(exchange, result));
    }
}
