import { defineConfig } from "vite";

// The page and the API share an origin, so the gateway needs no `cors` setting.
export default defineConfig({ server: { proxy: { "/query": "http://127.0.0.1:8899" } } });
